// name: tag
CREATE (:Note {title: $title})-[:TAGGED {weight: 2}]->(:Tag {word: $word})

// name: tags
MATCH (note:Note)-[edge:TAGGED]->(tag) RETURN note.title, edge, tag.word

// name: neighbours
MATCH (:Note)-[edge]->(other) RETURN edge, other.title

// name: join
CREATE (m:Member {name: $name, town: $town, level: $level, age: $age, rating: $rating, born: $born})
RETURN m AS member, m.name AS name

// name: describe
MATCH (m:Member {name: $name})
SET m.seen = $seen, m.photo = $photo, m.tags = $tags, m.scores = $scores, m.serial = $serial, m.style = $style,
    m += $more

// name: introduce
UNWIND $pairs AS pair
MATCH (a:Member {name: pair[0]}), (b:Member {name: pair[1]}) CREATE (a)-[:KNOWS {years: $years}]->(b)

// name: found_team
MATCH (m:Member {name: $captain}) SET m:Captain CREATE (m)-[:PLAYS_FOR]->(:Team {name: $team})

// name: leave
MATCH (m:Member {name: $name}) DETACH DELETE m RETURN m AS member

// name: index_towns
CREATE INDEX FOR (m:Member) ON (m.town)

// Queries that read. Those that write are in `club.writes.cypher`.

// name: member
MATCH (m:Member {name: $name})
RETURN m.name, m.town, m.level, m.age, m.rating, m.born, m.seen, m.photo, m.tags, m.scores, m.serial, m.address;

// name: friends
MATCH (a:Member)-[knows:KNOWS {years: $years}]->(friend:Member {name: $name})
OPTIONAL MATCH (friend)-[:PLAYS_FOR]->(team)
RETURN a.name, friend.name, knows, friend, team, team.name AS teamName

// name: parties
MATCH (party:Party) RETURN party, party.name AS name ORDER BY name

// name: computed
MATCH (m:Member {name: $name})
RETURN toUpper(m.name) AS loud, coalesce(m.town, 'nowhere') AS town, m.age + $years AS age,
       m.name + $suffix AS longer, $name AS asked, m.level IN $levels AS listed, m.born + $span AS due

// name: by_level
MATCH (m:Member) WITH m ORDER BY m.name
RETURN m.level AS level, count(*), min(m.name) AS first, max(m.age) AS oldest, avg(m.rating) AS rating,
       collect(m.town) AS towns, collect(m) AS members
ORDER BY first

// name: best_rating
MATCH (m:Member) WHERE m.born < $before RETURN max(m.rating) AS rating

// name: in_town
MATCH (m:Member) WHERE $town IS NULL OR m.town = $town RETURN m.name ORDER BY m.name LIMIT $limit

// name: towns_of
UNWIND $names AS name MATCH (m:Member {name: name})
RETURN [(m)-[:KNOWS]->(f) | f.town] AS towns, [m.name] AS names, labels(m) AS labels

// name: chain
MATCH path = (a:Member)-[edges:KNOWS*2]->(b) WHERE a = $start RETURN path, edges, b.name

// name: match
// A string may look like a name:
RETURN '
// name: none' AS self, $txn + 1 AS type, $options AS `async`, $0 * 2.0 AS `two words`

// name: hubs
MATCH (m:Captain) RETURN m.name

// name: count_to
UNWIND range(1, $last) AS number RETURN number

// name: procedures
MATCH (a:Member {name: $from}), (b:Member {name: $to})
CALL algo.bfs(a, 'KNOWS', {}) YIELD node, depth WHERE node = b
CALL algo.sssp(a, 'years', 'KNOWS', {}) YIELD node AS n1, cost WHERE n1 = b
CALL algo.cheapestPath(a, b, 'years', 'KNOWS', {}) YIELD path, cost AS cheapest
CALL algo.pageRank('KNOWS', {}) YIELD node AS n2, score WHERE n2 = b
CALL algo.lcc('KNOWS', {}) YIELD node AS n3, coefficient WHERE n3 = b
CALL algo.wcc('KNOWS', {}) YIELD node AS n4, component WHERE n4 = b
CALL algo.cdlp('KNOWS', {}) YIELD node AS n5, community WHERE n5 = b
RETURN depth, cost, path, cheapest, score, coefficient, component, community

// name: names
CALL db.labels() YIELD label CALL db.propertyKeys() YIELD propertyKey
CALL db.relationshipTypes() YIELD relationshipType
RETURN label, propertyKey, relationshipType ORDER BY label, propertyKey, relationshipType LIMIT 1

// name: similar
CALL db.index.vector.queryNodes('Member.style', $count, $style) YIELD node, distance
MATCH (node:Member) RETURN node.name, distance

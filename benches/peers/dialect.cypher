// The reads of the query benchmark, in the dialect that Ladybug and NeuG share. A query that is not
// here runs as it is published, with `:Post:Comment` for `:Message`. A name with a peer's name after
// it is for that peer alone.

// name: complex-1
MATCH (p:Person {id: $personId})-[k:KNOWS* SHORTEST 1..3]-(f:Person {firstName: $firstName})
WHERE f.id <> $personId
WITH f, length(k) AS distance ORDER BY distance, f.lastName, f.id LIMIT 20
MATCH (f)-[:IS_LOCATED_IN]->(home:City)
OPTIONAL MATCH (f)-[s:STUDY_AT]->(u:University)-[:IS_LOCATED_IN]->(c:City)
WITH f, distance, home, collect(CASE WHEN u.name IS NULL THEN NULL ELSE [u.name, CAST(s.classYear, 'STRING'), c.name] END) AS schools
OPTIONAL MATCH (f)-[w:WORK_AT]->(o:Company)-[:IS_LOCATED_IN]->(n:Country)
WITH f, distance, home, schools, collect(CASE WHEN o.name IS NULL THEN NULL ELSE [o.name, CAST(w.workFrom, 'STRING'), n.name] END) AS jobs
RETURN f.id AS id, f.lastName AS name, distance, f.birthday, f.creationDate, f.gender, f.browserUsed,
  f.locationIP, f.email, f.speaks, home.name, schools, jobs
ORDER BY distance, name, id

// name: complex-2
MATCH (:Person {id: $personId})-[:KNOWS]-(f:Person)<-[:HAS_CREATOR]-(m:Post:Comment)
WHERE m.creationDate <= $maxDate
RETURN f.id, f.firstName, f.lastName, m.id AS id, m.content, m.creationDate AS at
ORDER BY at DESC, id LIMIT 20

// name: complex-3
MATCH (p:Person {id: $personId})-[:KNOWS* SHORTEST 1..2]-(f:Person)-[:IS_LOCATED_IN]->(:City)-[:IS_PART_OF]->(home:Country)
WHERE f.id <> $personId AND home.name <> $countryXName AND home.name <> $countryYName
WITH DISTINCT f
MATCH (f)<-[:HAS_CREATOR]-(m:Post:Comment)-[:IS_LOCATED_IN]->(c:Country)
WHERE m.creationDate >= $startDate AND m.creationDate < $endDate AND (c.name = $countryXName OR c.name = $countryYName)
WITH f, sum(CASE WHEN c.name = $countryXName THEN 1 ELSE 0 END) AS x, sum(CASE WHEN c.name = $countryYName THEN 1 ELSE 0 END) AS y
WHERE x > 0 AND y > 0
RETURN f.id AS id, f.firstName, f.lastName, x, y, x + y AS total ORDER BY total DESC, id LIMIT 20

// name: complex-4
MATCH (:Person {id: $personId})-[:KNOWS]-(:Person)<-[:HAS_CREATOR]-(m:Post)-[:HAS_TAG]->(t:Tag)
WHERE m.creationDate < $endDate
WITH t.name AS name, count(*) AS posts, min(m.creationDate) AS earliest
WHERE earliest >= $startDate
RETURN name, posts ORDER BY posts DESC, name LIMIT 10

// name: complex-5
MATCH (:Person {id: $personId})-[:KNOWS* SHORTEST 1..2]-(f:Person)
WHERE f.id <> $personId
WITH DISTINCT f
MATCH (f)<-[h:HAS_MEMBER]-(forum:Forum) WHERE h.joinDate > $minDate
OPTIONAL MATCH (f)<-[:HAS_CREATOR]-(m:Post)<-[:CONTAINER_OF]-(forum)
WITH forum.id AS id, forum.title AS title, count(m.id) AS posts ORDER BY posts DESC, id LIMIT 20
RETURN title, posts

// name: complex-6
MATCH (:Person {id: $personId})-[:KNOWS* SHORTEST 1..2]-(f:Person)
WHERE f.id <> $personId
WITH DISTINCT f
MATCH (f)<-[:HAS_CREATOR]-(m:Post)-[:HAS_TAG]->(:Tag {name: $tagName}), (m)-[:HAS_TAG]->(t:Tag)
WHERE t.name <> $tagName
RETURN t.name AS name, count(*) AS posts ORDER BY posts DESC, name LIMIT 10

// name: complex-7
MATCH (p:Person {id: $personId})<-[:HAS_CREATOR]-(:Post:Comment)<-[l:LIKES]-(f:Person)
WITH p, f, max(l.creationDate) AS at ORDER BY at DESC, f.id LIMIT 20
MATCH (p)<-[:HAS_CREATOR]-(m:Post:Comment)<-[l:LIKES]-(f) WHERE l.creationDate = at
OPTIONAL MATCH (f)-[k:KNOWS]-(p)
RETURN f.id AS id, f.firstName, f.lastName, at, m.id, m.content, (at - m.creationDate) / 60000, k.creationDate IS NULL
ORDER BY at DESC, id

// name: complex-9
MATCH (:Person {id: $personId})-[:KNOWS* SHORTEST 1..2]-(f:Person)
WHERE f.id <> $personId
WITH DISTINCT f
MATCH (f)<-[:HAS_CREATOR]-(m:Post:Comment) WHERE m.creationDate < $maxDate
RETURN f.id, f.firstName, f.lastName, m.id AS id, m.content, m.creationDate AS at
ORDER BY at DESC, id LIMIT 20

// name: complex-10
MATCH (p:Person {id: $personId})-[k:KNOWS* SHORTEST 1..2]-(f:Person)
WHERE length(k) = 2 AND f.id <> $personId
WITH p, f, date_part('month', epoch_ms(f.birthday)) AS month, date_part('day', epoch_ms(f.birthday)) AS day
WHERE (month = $month AND day >= 21) OR (month = $month % 12 + 1 AND day < 22)
OPTIONAL MATCH (f)<-[:HAS_CREATOR]-(m:Post)
WITH p, f, count(m.id) AS posts
OPTIONAL MATCH (f)<-[:HAS_CREATOR]-(m:Post)-[:HAS_TAG]->(:Tag)<-[:HAS_INTEREST]-(p)
WITH f, posts, count(DISTINCT m.id) AS shared
MATCH (f)-[:IS_LOCATED_IN]->(c:City)
RETURN f.id AS id, f.firstName, f.lastName, 2 * shared - posts AS score, f.gender, c.name
ORDER BY score DESC, id LIMIT 10

// name: complex-11
MATCH (:Person {id: $personId})-[:KNOWS* SHORTEST 1..2]-(f:Person)
WHERE f.id <> $personId
WITH DISTINCT f
MATCH (f)-[w:WORK_AT]->(o:Company)-[:IS_LOCATED_IN]->(:Country {name: $countryName})
WHERE w.workFrom < $workFromYear
RETURN f.id AS id, f.firstName, f.lastName, o.name AS name, w.workFrom AS year
ORDER BY year, id, name DESC LIMIT 10

// name: complex-12
MATCH (c:TagClass)-[:IS_SUBCLASS_OF*0..10]->(:TagClass {name: $tagClassName})
WITH DISTINCT c
MATCH (:Person {id: $personId})-[:KNOWS]-(f:Person)<-[:HAS_CREATOR]-(m:Comment)-[:REPLY_OF]->(:Post)-[:HAS_TAG]->(t:Tag)-[:HAS_TYPE]->(c)
WITH f.id AS id, f.firstName AS first, f.lastName AS last, t.name AS tag, m.id AS reply
RETURN id, first, last, collect(DISTINCT tag), count(DISTINCT reply) AS replies
ORDER BY replies DESC, id LIMIT 20

// name: complex-13
MATCH (:Person {id: $person1Id})-[k:KNOWS* SHORTEST 1..30]-(:Person {id: $person2Id})
RETURN length(k)

// name: complex-14
MATCH path = (:Person {id: $person1Id})-[:KNOWS* ALL SHORTEST 1..30]-(:Person {id: $person2Id})
WITH properties(nodes(path), 'id') AS ids
UNWIND range(1, size(ids) - 1) AS step
UNWIND [0, 1] AS way
WITH ids, ids[step + way] AS writer, ids[step + 1 - way] AS reader
MATCH (a:Person), (b:Person) WHERE a.id = writer AND b.id = reader
OPTIONAL MATCH (a)<-[:HAS_CREATOR]-(:Comment)-[:REPLY_OF]->(m:Post:Comment)-[:HAS_CREATOR]->(b)
RETURN ids, sum(CASE WHEN m.id IS NULL THEN 0.0 WHEN label(m) = 'Post' THEN 1.0 ELSE 0.5 END) AS weight
ORDER BY weight DESC

// name: short-2
MATCH (:Person {id: $personId})<-[:HAS_CREATOR]-(m:Post:Comment)
WITH m ORDER BY m.creationDate DESC, m.id LIMIT 10
MATCH (m)-[:REPLY_OF*0..30]->(root:Post)-[:HAS_CREATOR]->(p:Person)
RETURN m.id AS id, m.content, m.creationDate AS at, root.id, p.id, p.firstName, p.lastName
ORDER BY at DESC, id

// name: short-3
MATCH (:Person {id: $personId})-[k:KNOWS]-(f:Person)
RETURN f.id AS id, f.firstName, f.lastName, k.creationDate AS at ORDER BY at DESC, id

// name: short-4
MATCH (m:Post {id: $messageId}) RETURN m.creationDate AS at, m.content AS content
UNION ALL
MATCH (m:Comment {id: $messageId}) RETURN m.creationDate AS at, m.content AS content

// name: short-5
MATCH (:Post {id: $messageId})-[:HAS_CREATOR]->(p:Person) RETURN p.id, p.firstName, p.lastName
UNION ALL
MATCH (:Comment {id: $messageId})-[:HAS_CREATOR]->(p:Person) RETURN p.id, p.firstName, p.lastName

// name: short-6
MATCH (:Post:Comment {id: $messageId})-[:REPLY_OF*0..30]->(:Post)<-[:CONTAINER_OF]-(f:Forum)-[:HAS_MODERATOR]->(p:Person)
RETURN f.id, f.title, p.id, p.firstName, p.lastName

// name: short-7
MATCH (a:Person)<-[:HAS_CREATOR]-(:Post:Comment {id: $messageId})<-[:REPLY_OF]-(c:Comment)-[:HAS_CREATOR]->(p:Person)
OPTIONAL MATCH (a)-[k:KNOWS]-(p)
RETURN c.id, c.content, c.creationDate AS at, p.id AS id, p.firstName, p.lastName, k.creationDate IS NOT NULL
ORDER BY at DESC, id

// name: merge ladybug
UNWIND $rows AS row UNWIND [row.source, row.target] AS id WITH DISTINCT id MERGE (:User {id: id});
UNWIND $rows AS row WITH CAST(row.source AS INT64) AS source, CAST(row.target AS INT64) AS target
MATCH (a:User) WHERE a.id = source WITH a, target MATCH (b:User) WHERE b.id = target
MERGE (a)-[:Follows]->(b)

// Queries of the store that the two scripts write. The comments after each are its rows, as JSON.

MATCH (p:Person) RETURN p.name AS name, labels(p) AS labels, p.born_on AS born ORDER BY name;
//= {"name":"Ann","labels":["Author","Person"],"born":"1950-02-03"}
//= {"name":"Bo","labels":["Author","Person"],"born":"1961-12-31"}
//= {"name":"Cy","labels":["Author","Person","Retired"],"born":"1932-06-15"}
//= {"name":"Di","labels":["Person","Reader"],"born":null}

MATCH (b:Work)-[e:WrittenBy]->(a)
RETURN a.name AS name, type(e) AS type, count(*) AS books, sum(e.share) AS shares, max(b.pages) AS most
ORDER BY name;
//= {"name":"Ann","type":"WRITTEN_BY","books":184,"shares":92.0,"most":649}
//= {"name":"Bo","type":"WRITTEN_BY","books":183,"shares":91.5,"most":647}
//= {"name":"Cy","type":"WRITTEN_BY","books":183,"shares":91.5,"most":648}

MATCH (b:Book) WHERE 200 <= b.pages < 300 AND b.title =~ 'St.*' RETURN count(b) AS n, avg(b.number) AS mean;
//= {"n":25,"mean":151.0}

MATCH (r:Reader) OPTIONAL MATCH (r)-[l:BORROWED]->(b) WITH r, b ORDER BY b.number
RETURN r.name AS name, r.age AS age, collect(b.title) AS titles ORDER BY age DESC, name SKIP 1 LIMIT 2;
//= {"name":"Di","age":30,"titles":["Rivers 1","Harbours 2"]}
//= {"name":"Flo","age":19,"titles":[]}

MATCH (r)-[l:BORROWED {slip: 1}]->() RETURN r.wakes AS wakes, l.term AS term, l.at + duration('PT1H') AS later;
//= {"wakes":"07:00+01:00","term":"P1M2D","later":"2024-03-31T02:30+01:00[Europe/London]"}

MATCH (r:Reader {name: 'Flo'})
RETURN r {.tags, far: point.distance(r.home, point({x: 0, y: 0}))} AS map, r.home AS home;
//= {"map":{"far":5.0,"tags":["new","keen"]},"home":{"srid":7203,"x":3.0,"y":4.0}}

MATCH (r:Reader) WHERE NOT EXISTS { (r)--() } RETURN r.name AS name
UNION
MATCH (b:Signed&Book) RETURN b.title AS name;
//= {"name":"Gus"}
//= {"name":"Storms 7"}

MATCH (r:Reader WHERE r.name < 'F') CALL (r) { MATCH (r)-[:KNOWS*1..2]->(f) RETURN count(f) AS paths }
RETURN r.name AS name, paths, COUNT { (r)--() } AS degree ORDER BY name;
//= {"name":"Di","paths":3,"degree":4}
//= {"name":"Ed","paths":1,"degree":2}

MATCH (a:Reader {name: 'Di'}), (b:Reader {name: 'Flo'}) MATCH p = shortestPath((a)-[:KNOWS*]->(b))
CALL algo.cheapestPath(a, b, 'km', 'KNOWS') YIELD path, cost
RETURN length(p) AS hops, [n IN nodes(path) | n.name] AS names, cost;
//= {"hops":1,"names":["Di","Ed","Flo"],"cost":5.0}

MATCH (a:Reader {name: 'Flo'}) CALL algo.sssp(a, 'km', ['KNOWS'], {direction: 'in'}) YIELD node, cost
RETURN node.name AS name, cost ORDER BY cost;
//= {"name":"Flo","cost":0.0}
//= {"name":"Ed","cost":3.0}
//= {"name":"Di","cost":5.0}

CALL algo.wcc() YIELD component RETURN count(DISTINCT component) AS components;
//= {"components":3}

CALL db.index.fulltext.queryNodes('Book.title+blurb', 'whale') YIELD node RETURN count(node) AS stemmed;
//= {"stemmed":139}

// Six of 550 texts have the word, once in 5 words, and all the texts have 1,664.
CALL db.index.fulltext.queryNodes('Book.blurb', 'SAILING', {limit: 1, spans: true}) YIELD node, score, spans
RETURN node.number AS number, round(score, 2) AS score, spans[0].start AS start, spans[0].end AS end;
//= {"number":0,"score":3.5,"start":12,"end":19}

CALL db.index.fulltext.queryNodes('tastes', 'haus -katze', {syntax: true}) YIELD node RETURN node.name AS name;
//= {"name":"Di"}

CALL db.index.vector.queryNodes('Book.place', 3, [3.1, 4.2, 2] + range(1, 13)) YIELD node, distance
RETURN node.number AS number, round(distance, 2) AS distance;
//= {"number":243,"distance":0.22}
//= {"number":253,"distance":0.81}
//= {"number":244,"distance":0.92}

CALL db.index.hybrid.queryNodes('Book.blurb', 'whale', 'Book.place', [7, 0, 0] + range(1, 13), 1)
YIELD node, textRank, vectorRank RETURN node.number AS number, textRank, vectorRank;
//= {"number":7,"textRank":1,"vectorRank":1}

CALL db.relationshipTypes() YIELD relationshipType AS type RETURN type ORDER BY type;
//= {"type":"BORROWED"}
//= {"type":"KNOWS"}
//= {"type":"WRITTEN_BY"}

SHOW CONSTRAINTS YIELD name, type, labelsOrTypes, properties, declared WHERE NOT declared;
//= {"name":"ages","type":"NODE_PROPERTY_TYPE","labelsOrTypes":["Reader"],"properties":["age"],"declared":false}
//= {"name":"loans","type":"RELATIONSHIP_KEY","labelsOrTypes":["BORROWED"],"properties":["slip"],"declared":false}
//= {"name":"readers","type":"NODE_KEY","labelsOrTypes":["Reader"],"properties":["name"],"declared":false}

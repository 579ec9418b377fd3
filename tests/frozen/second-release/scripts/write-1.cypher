CREATE CONSTRAINT readers FOR (r:Reader) REQUIRE r.name IS KEY;
CREATE CONSTRAINT ages FOR (r:Reader) REQUIRE r.age IS :: INTEGER;
CREATE CONSTRAINT loans FOR ()-[l:BORROWED]-() REQUIRE l.slip IS KEY;
CREATE INDEX people FOR (p:Person) ON (p.name);
CREATE FULLTEXT INDEX tastes FOR (r:Reader) ON EACH [r.likes] OPTIONS {language: 'german'};

CREATE (:Author {name: 'Ann', born_on: date('1950-02-03')}),
       (:Author {name: 'Bo', born_on: date('1961-12-31')}),
       (:Author:Retired {name: 'Cy', born_on: date('1932-06-15')});

// Book n has n + 100 pages, and its vector starts with the digits of n, the last one first.
UNWIND range(0, 599) AS n
MATCH (author:Author {name: ['Ann', 'Bo', 'Cy'][n % 3]})
CREATE (:Book {
    number: n,
    title: ['Whales', 'Rivers', 'Harbours', 'Storms'][n % 4] + ' ' + toString(n),
    blurb: CASE WHEN n % 100 = 0 THEN 'Été at sea, sailing far' ELSE 'A plain tale' END,
    pages: n + 100,
    place: [x IN [n % 10, n / 10 % 10, n / 100] + range(1, 13) | toFloat(x)]
})-[:WRITTEN_BY {share: 0.5}]->(author);

CREATE (di:Reader:Person {name: 'Di', age: 30, likes: 'Alte Häuser', wakes: time('07:00+01:00')}),
       (ed:Reader:Guest {name: 'Ed', age: 41, likes: 'Ein Haus am Meer und Katzen'}),
       (flo:Reader {name: 'Flo', home: point({x: 3, y: 4}), tags: ['new', 'keen']}),
       (di)-[:KNOWS {km: 2}]->(ed), (ed)-[:KNOWS {km: 3}]->(flo), (di)-[:KNOWS {km: 9}]->(flo)

MATCH (book:Book) WHERE book.number >= 550 DETACH DELETE book;
MATCH (book:Book {number: 7}) SET book.blurb = 'A whale of a tale', book:Signed;

MATCH (reader:Reader {name: 'Di'}), (book:Book) WHERE book.number IN [1, 2]
MERGE (reader)-[loan:BORROWED {slip: book.number}]->(book)
ON CREATE SET loan.at = datetime('2024-03-31T00:30[Europe/London]'), loan.term = duration('P1M2D');

MATCH (reader:Reader {name: 'Ed'}) REMOVE reader:Guest, reader.age;
FOREACH (name IN ['Flo', 'Gus'] | MERGE (reader:Reader {name: name}) SET reader += {age: 19})

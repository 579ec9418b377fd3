// name: books_by
// An author's books with at least this many pages, the shortest first.
MATCH (book:Book)-[edge:WRITTEN_BY]->(author:Author {name: $name}) WHERE book.pages >= $pages
RETURN book, book.title AS title, book.blurb AS blurb, book.pages AS pages, edge.share AS share,
       author.born_on AS bornOn, toUpper(author.name) AS upper
ORDER BY pages LIMIT 2

// name: set_pages
MATCH (book:Book) WHERE book.number IN $numbers SET book.pages = $pages

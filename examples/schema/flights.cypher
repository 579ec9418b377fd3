// name: nonstop
// The ten nearest airports that one flight from `from` reaches in under `within` miles.
MATCH (a:Airport {code: $from})-[r:Route]->(b:Airport) WHERE r.dist < $within
RETURN b.city AS city, b.elev AS elev, r.dist AS dist ORDER BY dist LIMIT 10

// name: set_route
// Creates a route, or changes its distance.
MATCH (a:Airport {code: $from}), (b:Airport {code: $to})
MERGE (a)-[route:Route]->(b) SET route.dist = $dist

// name: delete_route
MATCH (:Airport {code: $from})-[route:Route]->(:Airport {code: $to}) DELETE route

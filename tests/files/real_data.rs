//! Other people's files load with the counts that their sources give.

use capngraph::files::{Epoch, Import, Input, Lookup};
use capngraph::{Direction, Graph, Value, Via};
use capngraph_tests::{assert_fails, assert_sound, compile, data, quick, scratch_with};

use crate::support::{Folder, dialect, infer_and_import, rows};

fn matching(graph: &Graph, type_name: &str, conditions: &[&str]) -> u64 {
    Lookup::new(&graph.read().unwrap()).find(type_name, conditions).unwrap().count().unwrap()
}

fn data_rows(path: &std::path::Path) -> u64 {
    std::fs::read_to_string(path).unwrap().lines().count() as u64 - 1
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn air_routes() {
    let import =
        Import::new().nodes(data("air-routes/nodes.csv")).edges(data("air-routes/edges.csv"));
    let (graph, report) = infer_and_import(&import);
    assert_eq!(
        ["Airport", "Country", "Continent", "Version"].map(|t| report.nodes[t]),
        [3504, 237, 7, 1]
    );
    assert_eq!([report.edges["Route"], report.edges["Contains"]], [50_637, 7008]);
    assert_eq!(matching(&graph, "Airport", &["elev<0"]), 9);
    assert_eq!(matching(&graph, "Airport", &["country=US", "runways>=4"]), 47);
    assert_eq!(matching(&graph, "Country", &["code=NA", "desc=Namibia"]), 1);
    assert_sound(&graph);
    let txn = graph.read().unwrap();
    let degree = |code, direction| {
        let airport = txn.id_by_name("Airport", code).unwrap().unwrap();
        txn.degree(airport, Via::new("Route", direction)).unwrap()
    };
    assert_eq!([degree("AUS", Direction::Out), degree("FRA", Direction::Both)], [98, 620]);
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn openflights_rejects_the_routes_that_name_no_airport() {
    let file = |name: &str, type_name: &str, columns: &str| {
        let input = Input::new(data(&format!("openflights/{name}.dat"))).of_type(type_name);
        input.dialect(dialect(|d| {
            d.columns = Some(columns.split(',').map(String::from).collect());
            d.null = vec![r"\N".into()];
            d.from = Some("srcId".into());
            d.to = Some("dstId".into());
        }))
    };
    let airports = "id,name,city,country,iata,icao,lat,lon,alt,utcOffset,dst,tz,type,source";
    let routes = "airline,airlineId,src,srcId,dst,dstId,codeshare,stops,equipment";
    let import = Import::new()
        .nodes(file("airports", "Airport", airports))
        .nodes(file("airlines", "Airline", "id,name,alias,iata,icao,callsign,country,active"))
        .edges(file("routes", "Route", routes));
    let folder = Folder::new();
    let (graph, report) =
        infer_and_import(&import.clone().skip_bad_rows(folder.path("rejects.csv")));
    assert_eq!([report.nodes["Airport"], report.nodes["Airline"]], [7698, 6162]);
    assert_eq!([report.edges["Route"], report.rejected], [67_663 - 892, 892]);
    assert_eq!(data_rows(&folder.path("rejects.csv")), 892);
    assert_eq!(matching(&graph, "Airport", &["iata=GKA", "alt=5282", "lon=145.391998291"]), 1);
    assert_sound(&graph);
    assert_fails(import.upsert(true).run(&graph), &["routes.dat line 8", "column \"dstId\""]);
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn snb_loads_whole_by_the_names_of_its_files() {
    let mut import = Import::new();
    let mut expected = [0, 0];
    for folder in ["static", "dynamic"] {
        for entry in data("snb/vanilla").join(folder).read_dir().unwrap() {
            let path = entry.unwrap().path();
            let is_edges = path.file_name().unwrap().to_str().unwrap().matches('_').count() > 2;
            expected[usize::from(is_edges)] += data_rows(&path);
            import = if is_edges { import.edges(path) } else { import.nodes(path) };
        }
    }
    let (graph, report) = infer_and_import(&import);
    assert_eq!([&report.nodes, &report.edges].map(|counts| counts.values().sum::<u64>()), expected);
    assert_eq!([report.nodes.len(), report.edges.len()], [8, 15]);
    let knows = "4398046511192>4398046511325 creationDate=1278777892244";
    assert!(rows(&graph, "Knows").iter().any(|edge| edge == knows));
    assert_sound(&graph);
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn snb_people_take_dates_enums_and_lists() {
    let schema = compile(
        "enum Gender { male @0; female @1; }
        struct Person $G.node $G.open {
          id @0 :UInt64 $G.key; gender @1 :Gender; birthday @2 :Int32 $G.date;
          creationDate @3 :Int64 $G.timestamp; language @4 :List(Text);
        }",
    );
    let graph = scratch_with(quick(), &schema.unwrap());
    let people = Input::new(data("snb/vanilla/dynamic/person_0_0.csv"));
    Import::new()
        .nodes(people.dialect(dialect(|d| d.epoch = Some(Epoch::Millis))))
        .run(&graph)
        .unwrap();
    let start = "id=8796093022220 gender=female birthday=1987-09-18 \
        creationDate=2010-09-16T06:54:00.602Z language=[\"es\", \"en\"] firstName=Jose";
    assert_eq!(&rows(&graph, "Person")[0][..start.len()], start);
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn neo4j_stock() {
    let file = |name: &str| data(&format!("neo4j-stock/{name}.csv"));
    let import =
        ["stock", "concept", "industry"].map(file).into_iter().fold(Import::new(), Import::nodes);
    let (graph, report) =
        infer_and_import(&import.edges(file("stock_concept")).edges(file("stock_industry")));
    assert_eq!(["Company", "Concept", "Industry"].map(|name| report.nodes[name]), [3188, 163, 49]);
    assert_eq!([report.edges["ConceptOf"], report.edges["IndustryOf"]], [9442, 2908]);
    assert_eq!(matching(&graph, "Company", &["stockId=600616", "name=金枫酒业"]), 1);
    let labelled = std::fs::read_to_string(file("stock")).unwrap().matches(";ST").count();
    assert_eq!(matching(&graph, "Company", &[":ST"]), labelled as u64);
    assert_sound(&graph);
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn csv_spectrum() {
    let fields = "a b c first last address city zip key val".split(' ').enumerate();
    let fields: String = fields.map(|(at, name)| format!("{name} @{at} :Text;")).collect();
    let schema = compile(&format!("struct Row $G.node {{ {fields} }}")).unwrap();
    let files: Vec<_> =
        data("csv-spectrum/csvs").read_dir().unwrap().map(|e| e.unwrap().path()).collect();
    assert_eq!(files.len(), 11);
    for path in files {
        let graph = scratch_with(quick(), &schema);
        Import::new().nodes(&path).run(&graph).unwrap();
        let txn = graph.read().unwrap();
        let found = txn.scan_by_name("Row").into_iter().map(|record| {
            let fields = record.unwrap().fields().unwrap().into_iter();
            fields
                .filter(|(_, v)| *v != Value::Null)
                .map(|(name, v)| (name, v.to_string()))
                .collect()
        });
        let answer =
            data("csv-spectrum/json").join(path.file_name().unwrap()).with_extension("json");
        let answer: Vec<serde_json::Value> =
            serde_json::from_slice(&std::fs::read(answer).unwrap()).unwrap();
        assert_eq!(found.collect::<Vec<serde_json::Value>>(), answer, "{path:?}");
    }
}

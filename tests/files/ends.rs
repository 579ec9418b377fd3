//! The ends of edges are told from titles and values, and a close call names the flag to pass.

use capngraph::files::{FileError, Import};
use capngraph_tests::{assert_fails, compile, quick, scratch_with};

use crate::support::{Folder, dialect, edges, infer_and_import, rows};

/// A file's name and its text.
type File = (&'static str, &'static str);

const USERS: File = ("users.csv", "id,name\n1,Ann\n2,Bo\n3,Cy\n");
const MOVIES: File = ("movies.csv", "movieId,title\n1,Alpha\n2,Beta\n3,Gamma\n");
const TAGS: File = ("tags.csv", "id,name\n1,old\n2,new\n3,long\n");

fn import(folder: &Folder, nodes: &[File], edges: &str) -> Import {
    let nodes = nodes.iter().map(|(name, text)| folder.file(name, text));
    nodes
        .fold(Import::new(), Import::nodes)
        .edges(folder.file("links.csv", edges))
        .create_nodes(true)
}

/// Asserts that each file of edges gives the one edge that is expected first.
fn assert_first_edges(cases: &[(&[File], &str, &str)]) {
    for (nodes, text, expected) in cases {
        let (graph, _) = infer_and_import(&import(&Folder::new(), nodes, text));
        assert_eq!(edges(&graph)[0], *expected, "{text}");
    }
}

#[test]
fn a_row_s_own_id_is_no_end() {
    assert_first_edges(&[
        (&[USERS], "id,follower_id,followee_id\n1,3,2\n", "User 3>User 2 id=1"),
        (&[USERS], "id,a,b\n1,3,2\n", "User 3>User 2 id=1"),
        (&[USERS], "nr,von,nach\n10,3,2\n", "User 3>User 2 nr=10"),
        (&[USERS], "friendship_id,user_id,friend_id\n1,3,2\n", "User 3>User 2 friendshipId=1"),
        (&[USERS], "link_id,user1,user2\n1,3,2\n", "User 3>User 2 linkId=1"),
        (&[USERS], ",user,friend\n0,3,2\n", "User 3>User 2 column1=0"),
        (&[], "ID,from_account,to_account,amount\n1,30,20,5\n", "Node 30>Node 20 id=1 amount=5"),
        (&[USERS, MOVIES], "id,user_id,movie_id\n1,3,2\n", "User 3>Movie 2 id=1"),
    ]);
}

#[test]
fn an_id_beside_its_parent_s_is_an_end() {
    assert_first_edges(&[
        (&[USERS], "id,manager_id,depth\n2,1,9\n", "User 2>User 1 depth=9"),
        (&[USERS], "id,name,manager_id\n2,Bo,1\n", "User 2>User 1 name=Bo"),
    ]);
}

#[test]
fn the_ends_may_stand_in_any_columns() {
    assert_first_edges(&[
        (&[USERS, MOVIES], "stars,movie,note,user\n1,2,x,3\n", "Movie 2>User 3 stars=1 note=x"),
        (&[USERS], "day,who,whom\n2024-03-04,Ann,Bo\n", "User Ann>User Bo day=2024-03-04"),
        (&[USERS], "2024-03-04,Ann,Bo\n2024-03-05,Bo,Cy\n", "User Ann>User Bo column1=2024-03-04"),
        (&[USERS], "to_user,from_user\n1,2\n", "User 2>User 1"),
        (&[], "flight_no,origin,dest\n12,AUS,LHR\n", "Node AUS>Node LHR flightNo=12"),
        (&[], "subject,predicate,object\na,likes,b\n", "Node a>Node b predicate=likes"),
        (&[], "head\trelation\ttail\na\tlikes\tb\n", "Node a>Node b relation=likes"),
        (&[], "s,p,o\na,likes,b\n", "Node a>Node b p=likes"),
        (&[], "a\tlikes\tb\nb\tknows\tc\n", "Node a>Node b column2=likes"),
        (
            &[],
            "start_dock_id,start_dock_name,end_dock_id,end_dock_name\n1,A,2,B\n",
            "Dock 1>Dock 2 startDockName=A endDockName=B",
        ),
    ]);
}

#[test]
fn numbers_that_happen_to_be_keys_do_not_displace_the_first_two_columns() {
    assert_first_edges(&[
        (&[USERS], "u,v,w\n1,2,3\n", "User 1>User 2 w=3"),
        (&[USERS], "a,b,count\n1,2,3\n", "User 1>User 2 count=3"),
        (&[USERS], "1,2,3\n2,3,1\n", "User 1>User 2 weight=3"),
        (&[USERS], "a,b,start,end\n1,2,10,20\n", "User 1>User 2 start=10 end=20"),
        (&[], "a,b,valid_from,valid_to\n1,2,10,20\n", "Node 1>Node 2 validFrom=10 validTo=20"),
        (&[], "sender,recipient,subject\na,b,Hi\n", "Node a>Node b subject=Hi"),
        (&[], "a b binds\nb c binds\n", "Node a>Node b weight=binds"),
    ]);
}

#[test]
fn an_end_with_no_file_of_nodes_gets_a_type_of_its_own() {
    let courses = ("courses.csv", "id,name\n1,Art\n2,Law\n");
    assert_first_edges(&[
        (&[MOVIES], "userId,movieId,rating\n1,2,4.0\n", "User 1>Movie 2 rating=4.0"),
        (&[USERS], "user_id,item_id\n1,2\n", "User 1>Item 2"),
        (&[courses], "student_id,course_id\n1,2\n", "Student 1>Course 2"),
        (&[MOVIES], "critic,title\nAnn,Beta\n", "Critic Ann>Movie Beta"),
        (&[MOVIES], "kiosk_id,movie_id\n1,2\n9,2\n", "Kiosk 1>Movie 2"),
        (&[], "user,movie\n1,1\n", "User 1>Movie 1"),
    ]);
}

#[test]
fn an_end_that_is_named_for_its_role_shares_the_other_s_type() {
    assert_first_edges(&[
        (&[USERS], "user_id,friend_id\n1,2\n", "User 1>User 2"),
        (&[USERS], "user_id,blocked_id\n1,2\n", "User 1>User 2"),
        (&[USERS], "buyer_id,seller_id\n1,2\n", "User 1>User 2"),
        (&[MOVIES], "movieId,sequelId\n1,2\n", "Movie 1>Movie 2"),
        (&[], "user_id,friend_id\n1,2\n", "User 1>User 2"),
        (&[], "user1_id,user2_id\n1,2\n", "User 1>User 2"),
        (&[], "follower_id,followee_id\n1,2\n", "Node 1>Node 2"),
    ]);
}

#[test]
fn a_close_call_stops_and_its_flag_settles_it() {
    for (nodes, text, flag) in [
        (&[USERS][..], "x,y,z\n1,2,3\n", "--from x --to y"),
        (
            &[USERS, MOVIES, TAGS],
            "user_id,movie_id,tag_id\n1,2,3\n",
            "--from user_id --to movie_id",
        ),
        (&[USERS, TAGS], "user_id,friend_id,tag_id\n1,2,3\n", "--from user_id"),
        (&[], "id,a,b\n1,2,3\n", "--from a --to b"),
        (&[USERS], "x9,7,1,2\nx8,8,2,3\n", "\"column3\" and \"column4\""),
        (&[USERS, MOVIES], "from,to\n1,2\n", "--from-type Movie"),
        (&[MOVIES], "kiosk_id,movie_id\n1,2\n", "--from-type Kiosk"),
    ] {
        let outcome = import(&Folder::new(), nodes, text).infer();
        assert!(matches!(outcome, Err(FileError::Ambiguous(_))), "{text} {outcome:?}");
        assert_fails(outcome, &["links.csv line 1", flag]);
    }
    let folder = Folder::new();
    let settled = dialect(|d| {
        d.from = Some("z".into());
        d.to = Some("x".into());
        d.from_type = Some("Kiosk".into());
        d.to_type = Some("Movie".into());
    });
    let import = Import::new()
        .nodes(folder.file(USERS.0, USERS.1))
        .nodes(folder.file(MOVIES.0, MOVIES.1))
        .edges(folder.file("links.csv", "x,y,z\n1,2,3\n").dialect(settled));
    assert_eq!(edges(&infer_and_import(&import.create_nodes(true)).0), ["Kiosk 3>Movie 1 y=2"]);
}

#[test]
fn a_choice_without_evidence_is_said_to_be_one() {
    let folder = Folder::new();
    let warnings = import(&folder, &[], "aa,bb,cc\n1,2,3\n").infer().unwrap().warnings.concat();
    assert!(
        warnings.contains("nothing shows") && warnings.contains("--from aa --to bb"),
        "{warnings}"
    );
}

#[test]
fn nodes_that_only_edges_name_get_no_made_up_values() {
    let people = ("people.csv", "id,age\n1,30\n");
    let (graph, _) = infer_and_import(&import(&Folder::new(), &[people], "from,to\n1,x9\n1,1\n"));
    assert_eq!(rows(&graph, "Person"), ["id=1 age=30", "id=x9"]);
}

#[test]
fn edges_with_no_rows_still_give_a_schema_that_imports() {
    assert!(infer_and_import(&import(&Folder::new(), &[], "from,to\n")).1.edges.is_empty());
}

#[test]
fn a_written_schema_gets_the_same_ends() {
    let schema = compile(
        r#"struct User $G.node { id @0 :Int64 $G.key; name @1 :Text; }
        struct Follows $G.edge(from = ["User"], to = ["User"]) $G.open {}"#,
    );
    let graph = scratch_with(quick(), &schema.unwrap());
    import(&Folder::new(), &[USERS], "id,follower_id,followee_id\n1,3,2\n").run(&graph).unwrap();
    assert_eq!(edges(&graph), ["User 3>User 2 id=1"]);
}

#[test]
fn a_predicate_names_the_type_where_no_field_takes_it() {
    let schema = compile(
        "struct Node $G.node { id @0 :Text $G.key; } struct Likes $G.edge() {} struct Knows $G.edge() {}",
    );
    let graph = scratch_with(quick(), &schema.unwrap());
    import(&Folder::new(), &[], "subject,predicate,object\na,likes,b\nb,knows,c\n")
        .run(&graph)
        .unwrap();
    assert_eq!([rows(&graph, "Likes"), rows(&graph, "Knows")], [["a>b"], ["b>c"]]);
}

#[test]
fn a_guess_about_a_file_without_a_header_is_told() {
    let warnings = |nodes: &[File], text: &str| {
        import(&Folder::new(), nodes, text).infer().unwrap().warnings.concat()
    };
    assert!(warnings(&[MOVIES], "1,2\n1,3\n").contains("--from-type"));
    assert!(warnings(&[USERS], "1,3,2\n2,3,1\n3,1,2\n").contains("--from column1"));
    assert_eq!(warnings(&[("nodes.csv", "id\n1\n2\n3\n")], "1,2,4.5\n1,3,5\n"), "");
}

#[test]
fn a_counter_that_runs_past_the_keys_is_not_taken_for_an_end() {
    let folder = Folder::new();
    let import = import(&folder, &[USERS], "1,3,2\n2,3,1\n3,1,2\n4,2,1\n5,1,3\n");
    assert_fails(import.infer(), &["--from column2 --to column3"]);
}

#[test]
fn ratings_without_a_header_need_the_types_of_their_ends() {
    let folder = Folder::new();
    let import = |nodes: Option<File>, edges| {
        let nodes = nodes.iter().map(|(name, text)| folder.file(name, text));
        nodes.fold(Import::new(), Import::nodes).edges(edges).create_nodes(true)
    };
    for (nodes, name, text) in [
        (Some(MOVIES), "u.data", "1\t2\t4\t881250949\n2\t3\t5\t881250950\n"),
        (Some(MOVIES), "views.csv", "1,2\n1,3\n"),
        (Some(MOVIES), "train.csv", "70,2\n80,3\n"),
        (Some(USERS), "train.csv", "1,2,4.5\n1,70,3\n2,80,1\n"),
        (Some(USERS), "ratings.csv", "1,2,4.5\n1,3,5\n"),
        (None, "train.tsv", "1\t2\t4\t881250949\n2\t3\t5\t881250950\n"),
        (None, "ratings.csv", "1,2,4.5\n1,3,5\n"),
    ] {
        assert_fails(import(nodes, folder.file(name, text)).infer(), &[name, "--from-type"]);
    }
    let ratings = folder.file("ratings.csv", "1,2,4.5\n");
    let typed = ratings.dialect(dialect(|d| d.from_type = Some("User".into())));
    assert_eq!(
        edges(&infer_and_import(&import(Some(MOVIES), typed)).0),
        ["User 1>Movie 2 weight=4.5"]
    );

    let cities = ("cities.csv", "id,name\n1,Ulm\n2,Bern\n");
    for (nodes, name, expected) in [
        (USERS, "likes.csv", "User 1>User 2 weight=4"),
        (cities, "roads.csv", "City 1>City 2 weight=4"),
        (MOVIES, "similar.csv", "Movie 1>Movie 2 weight=4"),
    ] {
        let (graph, _) = infer_and_import(&import(Some(nodes), folder.file(name, "1,2,4\n")));
        assert_eq!(edges(&graph), [expected]);
    }
}

#[test]
fn three_columns_of_words_need_evidence_of_which_is_the_label() {
    for text in [
        "oslo in norway\nulm near bern\n",
        "Oslo liegt Norwegen\nUlm grenzt Bayern\n",
        "ann mag tee\nbo hasst kaffee\n",
        "1 likes 2\n3 knows 4\n",
        "4711 _hypernym 4020\n815 _similar 9001\n",
    ] {
        assert_fails(import(&Folder::new(), &[], text).infer(), &["--from column1 --to column3"]);
    }
    assert_first_edges(&[
        (&[], "ann bo friend\ncy di boss\n", "Node ann>Node bo weight=friend"),
        (&[], "ann bo rot\ncy di rot\n", "Node ann>Node bo weight=rot"),
        (&[], "Ann Bo rot\nCy Di blau\n", "Node Ann>Node Bo weight=rot"),
    ]);
}

#[test]
fn ends_whose_numbers_run_over_different_ranges_are_reported() {
    let warnings = |target: fn(u32) -> u32| {
        let text: String = (0..40).map(|n| format!("{} {}\n", n % 8 + 1, target(n))).collect();
        import(&Folder::new(), &[], &text).infer().unwrap().warnings.concat()
    };
    assert!(warnings(|n| n % 20 + 1).contains("1 to 8 and the targets from 1 to 20"));
    assert!(warnings(|n| n % 7 + 101).contains("--from-type and --to-type"));
    assert_eq!(warnings(|n| n % 9 + 1), "");
}

#[test]
fn a_role_tells_apart_two_types_that_have_the_same_keys() {
    assert_first_edges(&[
        (&[MOVIES, USERS], "id,follower_id,followee_id\n1,3,2\n", "User 3>User 2 id=1"),
        (&[MOVIES, USERS], "user_id,friend_id\n1,2\n", "User 1>User 2"),
        (&[USERS, MOVIES], "movie_id,sequel_id\n1,2\n", "Movie 1>Movie 2"),
        (&[USERS, TAGS], "tag_id,parent_id\n1,2\n", "Tag 1>Tag 2"),
    ]);
    let folder = Folder::new();
    let follows = |other: File| {
        Import::new()
            .nodes(folder.file(other.0, other.1))
            .nodes(folder.file(USERS.0, USERS.1))
            .edges(folder.file("follows.csv", "from,to\n1,2\n"))
    };
    assert_eq!(edges(&infer_and_import(&follows(MOVIES)).0), ["User 1>User 2"]);
    assert_fails(follows(TAGS).infer(), &["--from-type"]);
}

#[test]
fn from_and_to_are_fields_where_other_columns_name_the_nodes() {
    assert_first_edges(&[
        (
            &[USERS, MOVIES],
            "user_id,movie_id,from,to\n3,2,2024-03-04,2024-03-05\n",
            "User 3>Movie 2 from=2024-03-04 to=2024-03-05",
        ),
        (&[USERS, MOVIES], "From,To,user,movie\n40,95,3,2\n", "User 3>Movie 2 from=40 to=95"),
        (
            &[],
            "person,company,from,to\nAnn,Acme,2001,2009\n",
            "Node Ann>Node Acme from=2001 to=2009",
        ),
        (&[USERS], "from,to,order_id,store_id\n3,2,7,8\n", "User 3>User 2 orderId=7 storeId=8"),
        (&[], "from,to,weight,kind\n2001,2002,7,x\n", "Node 2001>Node 2002 weight=7 kind=x"),
    ]);
}

#[test]
fn an_id_does_not_displace_two_leading_nouns() {
    assert_first_edges(&[
        (&[], "user,item,session_id\nu,i,s\n", "Node u>Node i sessionId=s"),
        (&[], "step,type,nameOrig,nameDest\n1,pay,a,b\n", "Node a>Node b step=1 type=pay"),
    ]);
}

#[test]
fn a_column_for_which_nothing_speaks_is_no_clear_winner() {
    for (text, flags) in [
        ("overall,verified,reviewerID,asin\n5,true,A1,B1\n", "--from reviewerID --to asin"),
        ("buyer,seller,sender_bank,receiver_bank\na,b,X,Y\n", "--from buyer --to seller"),
    ] {
        assert_fails(import(&Folder::new(), &[], text).infer(), &[flags]);
    }
}

#[test]
fn a_source_that_says_where_a_row_came_from_is_no_end() {
    let genes = ("genes.csv", "name\ncrp\nfis\nlacZ\nnuoA\n");
    let drugs =
        "drug,target,source\naspirin,COX1,ChEMBL\nimatinib,ABL1,ChEMBL\nlosartan,AT1,ChEMBL\n";
    assert_first_edges(&[
        (
            &[],
            "regulator,target,source\ncrp,fis,db1\nfis,nuoA,db2\n",
            "Node crp>Node fis source=db1",
        ),
        (&[], "source,tf,target\ndb,crp,fis\ndb,fis,nuoA\n", "Node crp>Node fis source=db"),
        (&[], drugs, "Node aspirin>Node COX1 source=ChEMBL"),
        (
            &[genes],
            "tf,target,source\ncrp,lacZ,db1\nfis,nuoA,db2\n",
            "Gene crp>Gene lacZ source=db1",
        ),
        (&[], "gene1,gene2,source\ncrp,fis,db1\nfis,nuoA,db2\n", "Node crp>Node fis source=db1"),
        (&[], "tf,regulated,source\ncrp,lacZ,db1\nfis,nuoA,db1\n", "Node crp>Node lacZ source=db1"),
        (
            &[],
            r#"[{"tf":"crp","target":"fis","source":"db"},{"tf":"fis","target":"nuoA","source":"db"}]"#,
            "Node crp>Node fis source=db",
        ),
    ]);
}

#[test]
fn source_and_target_are_the_ends_unless_the_values_say_otherwise() {
    assert_first_edges(&[
        (&[], "source,target,cc\nann,bo,cy\nann,cy,di\nann,di,bo\n", "Node ann>Node bo cc=cy"),
        (&[], "book,target,source\nI,bo,ann\nII,cy,bo\n", "Node ann>Node bo book=I"),
        (&[], "name,target,source\nx,bo,ann\ny,di,cy\n", "Node ann>Node bo name=x"),
        (&[], "source,verb,target\nann,sees,bo\nann,hears,cy\n", "Node ann>Node bo verb=sees"),
        (&[], "line,source,target\nred,ulm,bern\nblue,oslo,rome\n", "Node ulm>Node bern line=red"),
    ]);
}

#[test]
fn values_that_speak_as_much_for_another_column_stop_inference() {
    for (text, flags) in [
        ("tf,target,source\ncrp,lacZ,db1\nfis,nuoA,db2\n", "--from tf --to target"),
        ("tf,source,target\ncrp,db1,fis\nfis,db2,nuoA\n", "--from tf --to target"),
        ("study,tf,regulated\ns1,crp,fis\ns2,fis,nuoA\n", "--from tf --to regulated"),
    ] {
        assert_fails(import(&Folder::new(), &[], text).infer(), &[flags]);
    }
}

#[test]
fn a_third_node_or_a_short_header_does_not_stop_what_the_first_release_read() {
    assert_first_edges(&[
        (&[USERS], "p,q,introduced_by\nAnn,Bo,Cy\n", "User Ann>User Bo introducedBy=Cy"),
        (&[], "winner,loser,referee\nann,bo,cy\nbo,cy,ann\n", "Node ann>Node bo referee=cy"),
        (&[], "a,b,kind\nx,y,friend\ny,z,foe\n", "Node x>Node y kind=friend"),
        (&[], "a,b,kind\na,b,friend\nb,c,foe\n", "Node a>Node b kind=friend"),
        (&[], "foo,bar\nann,bo\nbo,cy\ncy,ann\n", "Node ann>Node bo"),
    ]);
}

#[test]
fn scores_and_few_sources_do_not_displace_the_ends() {
    let file = |header: &str, row: fn(usize) -> String| {
        format!("{header}\n{}", (0..30).map(|n| row(n) + "\n").collect::<String>())
    };
    let game = |n: usize| format!("t{},t{},{},{}", n % 7, (n + 3) % 7, n % 5, n % 4);
    let delivery = |n: usize| format!("w{},sku{},shop{}", n % 3, n % 13, n % 11);
    assert_first_edges(&[
        (&[], &file("team1,team2,home,away", game), "Node t0>Node t3 home=0 away=0"),
        (&[], &file("source,product,target", delivery), "Node w0>Node shop0 product=sku0"),
    ]);
    let reversed =
        file("product,target,source", |n| format!("sku{},shop{},w{}", n % 13, n % 11, n % 3));
    assert_fails(import(&Folder::new(), &[], &reversed).infer(), &["--from product"]);
}

#[test]
fn a_source_with_few_values_is_weighed_wherever_it_stands() {
    // `order` arranges a database's name, the source and the target.
    let file = |header: &str, order: [usize; 3]| {
        let row = |n: usize| {
            let cells = [format!("db{}", n % 2), format!("g{}", n % 9), format!("g{}", n + 1)];
            order.map(|at| cells[at].as_str()).join(",") + "\n"
        };
        format!("{header}\n{}", (0..20).map(row).collect::<String>())
    };
    for text in [
        file("source,protein_a,protein_b", [0, 1, 2]),
        file("source_gene,target,source", [1, 2, 0]),
        file("name,target,source", [1, 2, 0]),
        file("citing,cited,source", [1, 2, 0]),
    ] {
        assert_first_edges(&[(&[], &text, "Node g0>Node g1 source=db0")]);
    }
    for (text, flags) in [
        (file("source,target,tf", [0, 2, 1]), "--from tf --to target"),
        (file("source,tf,operon", [0, 1, 2]), "--from tf --to operon"),
    ] {
        assert_fails(import(&Folder::new(), &[], &text).infer(), &[flags]);
    }
}

#[test]
fn a_close_call_stops_an_import_into_an_open_graph_too() {
    let graph = scratch_with(quick(), &capngraph::Schema::open_graph());
    let text = "tf,target,source\ncrp,lacZ,db1\nfis,nuoA,db2\n";
    assert_fails(import(&Folder::new(), &[], text).run(&graph), &["--from tf --to target"]);
}

//! A folder of Parquet files is one table.

use capngraph::files::{Export, Format, Import};
use capngraph_tests::assert_fails;

use crate::support::{Folder, infer_and_import, people, rows};

/// Writes a table as a Parquet file at a path within the folder.
fn write(folder: &Folder, path: &str, csv: &str) {
    let (graph, _) = infer_and_import(&Import::new().nodes(folder.file("rows.csv", csv)));
    let path = folder.path(path);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    Export::of_type(&graph.read().unwrap(), "Row", Format::Parquet).unwrap().save(path).unwrap();
}

#[test]
fn partitions_become_columns_and_files_may_differ() {
    let folder = Folder::new();
    write(&folder, "people/year=2020/city=a%20b%2Fc/part-0.parquet", "name,age\nAnn,3\n");
    write(
        &folder,
        "people/year=2021/city=__HIVE_DEFAULT_PARTITION__/000",
        "age,name,zip\n4,Bo,007\n",
    );
    write(&folder, "people/year=2022/part-0.parquet", "name,year\nCy,1999\n");
    folder.file("people/_SUCCESS", "");
    folder.file("people/year=2022/.part-0.parquet.crc", "x");
    let (graph, _) = infer_and_import(&Import::new().nodes(folder.path("people")));
    let expected = [
        "name=Ann age=3 year=2020 city=a b/c",
        "name=Bo age=4 zip=007 year=2021",
        "name=Cy year=1999",
    ];
    assert_eq!(rows(&graph, "Person"), expected);
}

#[test]
fn a_fault_names_the_file_in_the_folder() {
    let folder = Folder::new();
    write(&folder, "people/a.parquet", "name,age\nAnn,3\n");
    write(&folder, "people/b.parquet", "name,age\nBo,4\nCy,300\n");
    let import = Import::new().nodes(folder.path("people"));
    assert_fails(import.run(&people()), &["b.parquet row 2", "300"]);
    folder.file("people/notes.txt", "hello");
    assert_fails(import.infer(), &["notes.txt", "not Parquet"]);
    std::fs::create_dir(folder.path("people/_delta_log")).unwrap();
    assert_fails(import.infer(), &["Delta Lake"]);
    assert_fails(
        Import::new().nodes(folder.path("people/_delta_log")).infer(),
        &["no Parquet files"],
    );
}

#[test]
fn a_partition_by_day_is_a_date() {
    let folder = Folder::new();
    write(&folder, "people/day=2024-03-04/a.parquet", "name,age\nAnn,3\n");
    let schema = Import::new().nodes(folder.path("people")).infer().unwrap().schema;
    assert!(schema.contains("$G.date"), "{schema}");
}

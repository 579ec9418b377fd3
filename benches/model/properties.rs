//! The size of open properties, on the airports of the air-routes data.

use anyhow::{Result, ensure};
use capngraph::{Fields, Graph, Value};
use capngraph_benches::social::{Place, SCHEMA};
use capngraph_benches::{public_data, scratch};

/// Ours is counted in whole pages, with the dictionary. MessagePack is counted as bare bytes.
pub fn beside_message_pack() -> Result<()> {
    let mut reader = csv::Reader::from_path(public_data("air-routes/nodes.csv")?)?;
    let header = reader.headers()?.clone();
    let mut packed = Vec::new();
    let directory = scratch()?;
    let graph = Graph::create(directory.path().join("graph"), &SCHEMA)?;
    graph.try_load(|loader| {
        for row in reader.records().filter(|row| row.iter().all(|row| &row[1] == "airport")) {
            let row = row?;
            let mut fields = Fields::new();
            let cells = header.iter().zip(&row).filter(|(_, cell)| !cell.is_empty());
            let cells: Vec<_> =
                cells.filter_map(|(column, cell)| Some((column.split_once(':')?, cell))).collect();
            rmp::encode::write_map_len(&mut packed, cells.len() as u32)?;
            for ((name, kind), cell) in cells {
                rmp::encode::write_str(&mut packed, name)?;
                let value: Value<'_> = match kind {
                    "int" => {
                        rmp::encode::write_sint(&mut packed, cell.parse()?)?;
                        cell.parse::<i64>()?.into()
                    }
                    "double" => {
                        rmp::encode::write_f64(&mut packed, cell.parse()?)?;
                        cell.parse::<f64>()?.into()
                    }
                    _ => rmp::encode::write_str(&mut packed, cell).map(|()| cell.into())?,
                };
                fields = fields.set(name, value);
            }
            loader.insert_by_name("Place", &fields)?;
        }
        anyhow::Ok(())
    })?;
    let txn = graph.read()?;
    ensure!(txn.count::<Place>()? == 3504, "the data has 3,504 airports");
    let tables = txn.sizes()?.tables;
    let ours = tables["nodes"] + tables["cold"] + tables["dictionary"];
    let saved = 100.0 - 100.0 * ours as f64 / packed.len() as f64;
    println!("{ours} bytes, and {} in MessagePack: {saved:.1}% smaller", packed.len());
    Ok(())
}

//! Built by `.ci/outside` with no features, and given a copy of the frozen store.

use capngraph::{Error, Fields, Graph};

fn main() -> Result<(), Error> {
    let graph = Graph::open_existing("store")?;
    graph.write(|txn| {
        let person = txn.id_by_name("Person", "p0")?.expect("it was frozen");
        txn.update_by_name(person, &Fields::new().set("town", "Hull"))?;
        assert_eq!(txn.get(person)?.expect("it exists").vectors("taste")?, [[1.0; 3]]);
        let refusal = txn.update_by_name(person, &Fields::new().set("taste", vec![2.0_f32; 3]));
        assert!(refusal.is_err_and(|why| why.to_string().contains("`vectors` feature")));
        Ok(())
    })?;
    assert_eq!(graph.read()?.check()?.problems, []);
    Ok(())
}

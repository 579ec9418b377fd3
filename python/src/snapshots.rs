//! The methods of `capngraph.Snapshots`. Each call connects anew, so none keeps threads across a fork.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use capngraph::Error;
use capngraph::snapshot::{Access, Snapshots};
use pyo3::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::graph::Graph;
use crate::task::{Control, perform};
use crate::writers::{await_turn, refuse_nested_write};

/// The attributes of `capngraph.Snapshots`.
#[derive(FromPyObject)]
pub struct Place {
    url: String,
    endpoint: Option<String>,
    region: Option<String>,
    keys: Option<(String, String)>,
    instance_credentials: bool,
    stall_timeout: f64,
}

impl Place {
    fn open(self, control: &Arc<Control>) -> Outcome<Snapshots> {
        let timeout = Duration::try_from_secs_f64(self.stall_timeout).map_err(|_| {
            Error::InvalidRequest("stall_timeout must be a number of seconds".into())
        })?;
        let access = Access::new().instance_credentials(self.instance_credentials);
        let access = self.endpoint.iter().fold(access.stall_timeout(timeout), Access::endpoint);
        let access = self.region.iter().fold(access, Access::region);
        let access = self.keys.iter().fold(access, |access, (id, secret)| access.keys(id, secret));
        let control = control.clone();
        Ok(Snapshots::open_with(&self.url, &access)?
            .progress(move |step| control.report_step(step)))
    }
}

/// Uploads what has changed, and returns the newest version.
#[pyfunction]
pub fn publish(
    py: Python<'_>,
    place: Place,
    graph: &Graph,
    full: bool,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<u64> {
    let graph = graph.handle(py)?;
    perform(py, progress, move |control| {
        let snapshots = place.open(control)?;
        control.begin()?;
        let published =
            if full { snapshots.publish_full(&graph) } else { snapshots.publish(&graph) };
        Ok(published?.snapshot.version())
    })
}

/// Makes a replica or brings one up to date, and returns its version.
#[pyfunction]
pub fn restore(
    py: Python<'_>,
    place: Place,
    path: PathBuf,
    version: Option<u64>,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<u64> {
    let replica = match py.detach(|| capngraph::Graph::open_existing(&path)) {
        Err(Error::NoStore(_)) => None,
        opened => Some(opened.map_err(Failure::from)?),
    };
    replica.iter().try_for_each(refuse_nested_write)?;
    perform(py, progress, move |control| {
        let snapshots = place.open(control)?;
        let snapshot = version.map_or_else(|| snapshots.latest(), |it| snapshots.version(it))?;
        replica.iter().for_each(await_turn);
        control.begin()?;
        let Some(replica) = replica else {
            snapshot.restore(&path)?;
            return Ok(snapshot.version());
        };
        snapshot.update(&replica)?;
        // The replica may be ahead of these snapshots.
        Ok(replica.read()?.replica_version()?.unwrap_or(snapshot.version()))
    })
}

/// The versions that can be restored, oldest first.
#[pyfunction]
pub fn versions(py: Python<'_>, place: Place) -> PyResult<Vec<u64>> {
    perform(py, None, move |control| Ok(place.open(control)?.versions()?))
}

/// Deletes all but the newest chains, and returns the versions that went.
#[pyfunction]
pub fn prune(py: Python<'_>, place: Place, keep: usize) -> PyResult<Vec<u64>> {
    perform(py, None, move |control| {
        let snapshots = place.open(control)?;
        control.begin()?;
        Ok(snapshots.prune(keep)?.versions)
    })
}

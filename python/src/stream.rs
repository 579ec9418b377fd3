//! Arrow's C stream interface, through the capsules that Python libraries exchange.
#![allow(unsafe_code)]

use std::ffi::CStr;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use capngraph::files::Input;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::failure::Failure;

const CAPSULE_NAME: &CStr = c"arrow_array_stream";

/// A capsule whose stream gives one batch.
pub fn export(py: Python<'_>, batch: RecordBatch) -> PyResult<Bound<'_, PyCapsule>> {
    let schema = batch.schema();
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)));
    PyCapsule::new_with_value(py, stream, CAPSULE_NAME)
}

/// Takes all the batches of an object that has `__arrow_c_stream__`.
pub fn import(name: &str, frame: &Bound<'_, PyAny>) -> PyResult<Input> {
    let capsule = frame.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(CAPSULE_NAME))?;
    // SAFETY: by the protocol, a capsule of this name points to a stream. This moves the stream out,
    // and leaves a released one for the capsule's destructor.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
    // A producer that needs the GIL takes it by itself.
    let input = frame.py().detach(|| {
        let reader = RecordBatchStreamReader::try_new(stream)?;
        let schema = reader.schema();
        reader.collect::<Result<_, _>>().map(|batches| Input::arrow(name, schema, batches))
    });
    input.map_err(|error| Failure::own("File", format!("{name}: {error}")).into())
}

//! Discovery, key sets, and their life in memory and in DynamoDB.

mod issuer;
mod store;
mod table;

pub(crate) use store::{KeyRequest, KeyStore, PackagedKeys};

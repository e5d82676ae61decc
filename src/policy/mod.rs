//! Policy factories: the trait, the registry, the gate on results, and a module per factory.

pub mod acl;
mod default;
mod factory;
mod gate;
pub mod hierarchy;
mod registry;
pub mod routing;
pub mod rps;
mod scopes;
mod setup;
pub mod statements;
mod template;

pub use factory::{Call, PolicyFactory};
pub(crate) use gate::pass_gate;
pub use registry::Factories;
pub(crate) use registry::LoadedFactory;
pub(crate) use setup::DocumentReader;
pub use setup::Setup;
#[cfg(feature = "cli")]
pub(crate) use template::read_response;

//! The graph of groups and devices, from a document or a table.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

use crate::Unavailable;
use crate::config::{ConfigError, Document, Findings};
use crate::source::{Sources, TableContents};
use crate::text::quoted;

const KEY: &str = "node";

/// A group by its path, or a device by its id.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// Access is granted on groups.
    Group(String),
    /// A device only inherits access.
    Device(String),
}

/// `group:/a/b` or `device:7`, which is also the node's key in a table.
impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Group(path) => write!(f, "group:{path}"),
            Self::Device(id) => write!(f, "device:{id}"),
        }
    }
}

impl Node {
    /// What a relation's target may name.
    pub(super) fn targets(name: &str) -> impl Iterator<Item = Self> {
        std::iter::once(Self::Group(name.into())).chain((!name.starts_with('/')).then(|| Self::Device(name.into())))
    }
}

/// A node's type and its outgoing relations.
#[derive(Debug, Deserialize)]
pub(super) struct Edges {
    #[serde(rename = "type")]
    pub(super) kind: String,
    #[serde(default, deserialize_with = "pairs")]
    pub(super) out: Relations,
}

type Relations = Box<[(String, Box<[String]>)]>;

/// A map for each of 100,000 nodes would not fit a small function.
fn pairs<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Relations, D::Error> {
    Ok(BTreeMap::deserialize(deserializer)?.into_iter().collect())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    types: HashMap<String, Type>,
    #[serde(default)]
    groups: Vec<WrittenNode>,
    #[serde(default)]
    devices: Vec<WrittenNode>,
}

#[derive(Deserialize)]
struct WrittenNode {
    path: Option<String>,
    id: Option<String>,
    #[serde(rename = "type")]
    kind: String,
    #[serde(default, deserialize_with = "pairs")]
    out: Relations,
}

#[derive(Deserialize)]
struct Type {
    #[serde(default)]
    relations: Directions,
}

#[derive(Default, Deserialize)]
struct Directions {
    #[serde(default)]
    out: HashMap<String, Vec<Target>>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "a target is a type's name, or an object with \"name\" and \"includeInAuth\""
)]
enum Target {
    Marked {
        name: String,
        #[serde(default, rename = "includeInAuth")]
        include_in_auth: bool,
    },
    Plain(#[expect(dead_code, reason = "only a marked target is followed")] String),
}

/// The node types, and the nodes from a document or a table.
pub struct Hierarchy {
    types: HashMap<String, Type>,
    nodes: Nodes,
}

enum Nodes {
    Document(HashMap<Node, Arc<Edges>>),
    Table(Sources, String),
}

impl Hierarchy {
    /// Reads a `Graph` document.
    pub fn parse(document: &Document) -> Result<Self, ConfigError> {
        let Written { types, groups, devices } = document.json()?;
        let mut findings = Findings::default();
        let mut fault = |list: &str, index: usize, cause: String| {
            findings.error_unless_full(|| document.json_place(&[list, &index.to_string()]).error(cause))
        };
        let mut nodes = HashMap::with_capacity(groups.len() + devices.len());
        let mut placed = Vec::with_capacity(nodes.capacity());
        for (list, written) in [("groups", groups), ("devices", devices)] {
            for (index, WrittenNode { path, id, kind, out }) in written.into_iter().enumerate() {
                let edges = Arc::new(Edges { kind, out });
                match if list == "groups" { path.map(Node::Group) } else { id.map(Node::Device) } {
                    None => fault(list, index, "a group needs a \"path\", and a device an \"id\"".into()),
                    Some(node) if nodes.contains_key(&node) => {
                        fault(list, index, format!("{} appears twice", quoted(&node.to_string())))
                    }
                    Some(node) => drop(nodes.insert(node, edges.clone())),
                }
                placed.push((list, index, edges));
            }
        }
        for (list, index, edges) in placed {
            let missing = edges
                .out
                .iter()
                .flat_map(|(_, targets)| targets)
                .find(|target| !Node::targets(target).any(|node| nodes.contains_key(&node)));
            let missing = missing.map(|target| format!("the target {} is not in the document", quoted(target)));
            if let Some(cause) = undeclared(&types, &edges).or(missing) {
                fault(list, index, cause);
            }
        }
        findings.finish()?;
        Ok(Self { types, nodes: Nodes::Document(nodes) })
    }

    /// Keeps the types, and reads the nodes from a `GraphTable` instead.
    pub fn with_table(self, sources: Sources, table: impl Into<String>) -> Self {
        Self { nodes: Nodes::Table(sources, table.into()), ..self }
    }

    /// The `GraphTable` items for a `Graph` document.
    pub fn table_contents(document: &Document) -> Result<TableContents, ConfigError> {
        let nodes = if let Nodes::Document(nodes) = Self::parse(document)?.nodes { nodes } else { HashMap::new() };
        let items = nodes.iter().map(|(node, edges)| {
            let out: Value =
                edges.out.iter().map(|(relation, targets)| (relation.as_str(), targets.to_vec())).collect();
            json!({KEY: node.to_string(), "type": edges.kind, "out": out})
        });
        TableContents::new(&[KEY], items).map_err(|cause| document.json_place(&[]).error(cause))
    }

    pub(super) fn lists_nodes(&self) -> bool {
        matches!(&self.nodes, Nodes::Document(nodes) if !nodes.is_empty())
    }

    /// The types that a `kind` node inherits access from, along `relation`.
    pub(super) fn inherits_from(&self, kind: &str, relation: &str) -> impl Iterator<Item = &str> {
        let targets = self.types.get(kind).and_then(|kind| kind.relations.out.get(relation)).into_iter().flatten();
        targets.filter_map(|target| {
            if let Target::Marked { name, include_in_auth: true } = target { Some(name.as_str()) } else { None }
        })
    }

    /// One batched read, with an answer for each node in order.
    pub(super) async fn read(&self, wanted: &[&Node]) -> Result<Vec<Option<Arc<Edges>>>, Unavailable> {
        let (sources, table) = match &self.nodes {
            Nodes::Document(nodes) => return Ok(wanted.iter().map(|node| nodes.get(node).cloned()).collect()),
            Nodes::Table(sources, table) => (sources, table),
        };
        let names: Vec<String> = wanted.iter().map(ToString::to_string).collect();
        let keys: Vec<_> = names.iter().map(|name| [(KEY, name.as_str())]).collect();
        let items = sources.items(table, &keys.iter().map(|key| key.as_slice()).collect::<Vec<_>>()).await?;
        let parse = |item: Arc<Value>| {
            let edges = Edges::deserialize(&*item).map_err(|error| error.to_string())?;
            undeclared(&self.types, &edges).map_or(Ok(Arc::new(edges)), Err)
        };
        items
            .into_iter()
            .zip(&names)
            .map(|(item, name)| {
                item.map(parse).transpose().map_err(|cause| Unavailable::malformed_item(table, name, cause))
            })
            .collect()
    }
}

fn undeclared(types: &HashMap<String, Type>, edges: &Edges) -> Option<String> {
    let declared = types.get(&edges.kind).map(|kind| &kind.relations.out);
    let (relation, _) =
        edges.out.iter().find(|(relation, _)| declared.is_none_or(|declared| !declared.contains_key(relation)))?;
    Some(format!("the type {} does not declare the relation {}", quoted(&edges.kind), quoted(relation)))
}

//! The `acl` factory. Its rules read whole paths, so it needs no `[ROUTES]`.

use serde_json::{Map, Value};

use super::Acl;
use super::engine::{Grants, Values};
use super::matcher::Matcher;
use super::options::is_within;
use super::outline::Outline;
use crate::Unavailable;
use crate::config::{ConfigError, Document, Entry, ROUTES};
use crate::gateway::{GatewayCache, Policy, Request};
use crate::policy::routing::{Access, Judge, METHODS, Route, RouteMatch, Routes, Verdict};
use crate::policy::{Call, PolicyFactory, Setup};
use crate::text::quoted;
use crate::token::find_claim;

pub(crate) struct AclFactory {
    pub(super) acl: Acl,
    /// The longest first, and the empty one last.
    pub(super) bases: Vec<String>,
    /// By rule.
    pub(super) outlines: Vec<Outline>,
    /// Each route's rule is its method.
    routes: Routes<String>,
    reads_request: bool,
}

impl PolicyFactory for AclFactory {
    async fn load(setup: &Setup<'_>) -> Result<Self, ConfigError> {
        let options = setup.options(&["Rules", "BaseUrls"])?;
        let bases = bases(options.get("BaseUrls"))?;
        let document = setup.document(options.require("Rules")?).await?;
        let acl = Acl::parse(&document)?;
        let reads_request = check_properties(setup, &document, &acl)?;
        if let Some(routes) = setup.config().section(ROUTES) {
            setup.warn(routes.error("the acl factory ignores [ROUTES]").hint("its rules name the paths themselves"));
        }
        let path_options = acl.options("path");
        let outlines = acl.rules.iter().map(|rule| Outline::of(rule.path.as_deref(), &path_options)).collect();
        let factory = Self { acl, bases, outlines, routes: Routes::whole_paths(str::to_owned)?, reads_request };
        if setup.wants_cache_warnings() {
            factory.warn_of_gaps(setup, &document);
        }
        Ok(factory)
    }

    async fn policy(&self, call: &Call<'_>) -> Result<Policy, Unavailable> {
        let (claims, request) = (call.claims(), call.request());
        let mut sent = Map::new();
        if self.reads_request {
            if !call.shows_whole_request() {
                return Err(Unavailable::new(
                    "the rules read the query or headers, which a TOKEN event lacks: use a REQUEST authorizer",
                ));
            }
            let query = Request::grouped(request.all_query().map(|(name, value)| (name.into(), value.into())));
            let headers =
                Request::grouped(request.all_headers().map(|(name, value)| (name.to_lowercase(), value.into())));
            sent.extend([("query".into(), query.into()), ("headers".into(), headers.into())]);
        }
        let caller = Caller {
            factory: self,
            grants: self.acl.grants(claims.principal(), claims.groups()),
            token: claims.all(),
            sent: &sent,
        };
        self.routes.policy(call, &caller, call.policy()).await
    }
}

impl AclFactory {
    fn warn_of_gaps(&self, setup: &Setup<'_>, document: &Document) {
        const HINT: &str = "set GatewayCache = route, or keep to literal paths and .* tails";
        let warn = |path: &[&str], why: &str| {
            setup.warn(
                document.json_place(path).error(format!("a cached policy can give a stray 403: {why}")).hint(HINT),
            )
        };
        let loose =
            self.acl.rules.iter().zip(&self.outlines).enumerate().filter(|(_, (_, outline))| !outline.inner_is_whole);
        let loose: Vec<_> = loose.take(20).collect();
        for (index, (rule, _)) in &loose {
            warn(
                &["rules", &index.to_string(), "path"],
                &format!("the rule {} does not compile completely", quoted(&rule.id)),
            );
        }
        let mut roles: Vec<&String> = self.acl.roles.keys().filter(|_| loose.is_empty()).collect();
        roles.sort();
        for role in roles.into_iter().take(200) {
            let caller =
                Caller { factory: self, grants: self.acl.grants("", &[role]), token: &Map::new(), sent: &Map::new() };
            if let Some(gap) = self.routes.first_gap(|route| caller.describe(route)) {
                warn(&["roles", role], &format!("the role {} does not compile completely: {gap}", quoted(role)));
            }
        }
    }
}

fn bases(entry: Option<&Entry>) -> Result<Vec<String>, ConfigError> {
    if let Some(entry) = entry.filter(|entry| entry.list().iter().any(|base| !base.starts_with('/'))) {
        return Err(entry.error("a base URL starts with /").hint("write it like /api, /v2"));
    }
    let listed = entry.into_iter().flat_map(Entry::list).map(|base| base.trim_end_matches('/'));
    let mut bases: Vec<String> = listed.chain([""]).map(str::to_owned).collect();
    bases.sort_by(|a, b| (b.len(), a).cmp(&(a.len(), b)));
    bases.dedup();
    Ok(bases)
}

/// Says whether any rule reads the query or the headers.
fn check_properties(setup: &Setup<'_>, document: &Document, acl: &Acl) -> Result<bool, ConfigError> {
    let mut reads_request = false;
    for (position, property) in acl.properties.iter().enumerate() {
        let name = property.name.as_str();
        let Some((index, rule)) =
            acl.rules.iter().enumerate().find(|(_, rule)| rule.tests.iter().any(|(named, _)| *named == position))
        else {
            continue;
        };
        let fault = |what: &str| {
            document.json_place(&["rules", &index.to_string()]).error(format!(
                "the rule {} reads {}, {what}",
                quoted(&rule.id),
                quoted(name)
            ))
        };
        if is_within(name, "query") || is_within(name, "headers") {
            if setup.gateway_cache() != GatewayCache::Off {
                return Err(fault("which is outside the gateway's cache key")
                    .hint("set GatewayCache = off, with a REQUEST authorizer whose TTL is 0"));
            }
            reads_request = true;
        } else if !["method", "baseUrl", "path"].contains(&name) && !is_within(name, "token") {
            setup.warn(fault("which no request has").hint("correct the name, or list it in \"ignore\""));
        }
        for (index, rule) in acl.rules.iter().enumerate().filter(|_| name == "method") {
            let is_unknown = |text: &str| !METHODS.contains(&text) && text != "$connect";
            if rule
                .tests
                .iter()
                .any(|(named, test)| *named == position && matches!(test, Matcher::Exact(text) if is_unknown(text)))
            {
                let warning = document
                    .json_place(&["rules", &index.to_string(), "method"])
                    .error(format!("no request has the method of the rule {}", quoted(&rule.id)));
                setup.warn(warning.hint("a method is compared exactly: write it like GET, or leave it out for any"));
            }
        }
        if property.options.reg_exp_match && !property.options.reg_exp_reverse {
            setup.warn(fault("as an expression that the caller writes").hint("leave regExpReverse true"));
        }
    }
    Ok(reads_request)
}

pub(super) struct Caller<'a> {
    pub(super) factory: &'a AclFactory,
    pub(super) grants: Grants<'a>,
    token: &'a Map<String, Value>,
    sent: &'a Map<String, Value>,
}

impl Caller<'_> {
    pub(super) fn verdict(&self, method: &str, whole_path: &str) -> Verdict {
        let split = self.factory.bases.iter().find_map(|base| {
            whole_path
                .strip_prefix(base)
                .filter(|rest| rest.is_empty() || rest.starts_with('/'))
                .map(|rest| (base.as_str(), rest))
        });
        let (base, path) = split.unwrap_or(("", whole_path));
        self.factory.acl.verdict(&self.values(&[method, base, path].map(Into::into)), &self.grants)
    }

    pub(super) fn values<'a>(&'a self, [method, base, path]: &'a [Value; 3]) -> Values<'a> {
        self.factory.acl.values(|name| match name {
            "method" => Some(method),
            "baseUrl" => Some(base),
            "path" => Some(path),
            _ => name
                .strip_prefix("token.")
                .map_or_else(|| find_claim(self.sent, name), |claim| find_claim(self.token, claim)),
        })
    }
}

impl Judge<String> for Caller<'_> {
    async fn decide(&self, request: &RouteMatch<'_, String>) -> Result<Verdict, Unavailable> {
        Ok(self.verdict(request.method(), &format!("/{}", request.parameters().next().map_or("", |(_, path)| path))))
    }

    fn describe(&self, route: &Route<String>) -> Access {
        match route.parameters() {
            [] if self.verdict(route.rule(), "/").is_allowed() => Access::Open,
            [] => Access::Closed,
            _ => self.access(route.rule()),
        }
    }
}

//! The `statements` factory: each route names an action and a resource.

use std::sync::OnceLock;

use futures_util::future::OptionFuture;
use serde_json::{Map, Value};

use super::policies::Applying;
use super::region::{Operation, Regions};
use super::tables::TableNames;
use super::{Ask, Policies, User};
use crate::Unavailable;
use crate::config::{ConfigError, Document, Findings, Section};
use crate::gateway::{GatewayCache, Policy, Request};
use crate::policy::routing::{Access, Judge, Route, RouteMatch, Routes, Verdict};
use crate::policy::{Call, PolicyFactory, Setup};
use crate::text::quoted;

const KEYS: [&str; 6] = ["Policies", "PoliciesTable", "UsersTable", "Tables", "IdentityContext", "ActAsHeader"];
const NEEDS_OFF: &str = "set GatewayCache = off, with a REQUEST authorizer whose TTL is 0";

/// The `statements` factory. Wrap it in a factory of your own to add computed variables.
pub struct StatementsFactory {
    routes: Routes<Operation>,
    policies: Policies,
    users_table: Option<String>,
    act_as_header: Option<String>,
}

impl StatementsFactory {
    /// See [`Policies::with_variable`]. The value is cached with the policy, so it should not change quickly.
    pub fn with_variable(
        self,
        name: &str,
        compute: impl Fn(&Map<String, Value>) -> Option<Value> + Send + Sync + 'static,
    ) -> Self {
        Self { policies: self.policies.with_variable(name, compute), ..self }
    }
}

impl PolicyFactory for StatementsFactory {
    async fn load(setup: &Setup<'_>) -> Result<Self, ConfigError> {
        let options = setup.options(&KEYS)?;
        let listed = OptionFuture::from(options.get_filled("Tables").map(|entry| setup.document(entry))).await;
        let tables = TableNames::read(options, listed.transpose()?)?;
        let mut policies = Policies::default();
        if let Some(entry) = options.get_filled("Policies") {
            let document = setup.document(entry).await?;
            policies = Policies::parse(&document)?;
            check_cache_key(setup, &document, &policies)?;
        } else if tables.policies.is_none() {
            return Err(options
                .error("the statements factory has no statements")
                .hint("set Policies = a document, or PoliciesTable = a table"));
        }
        if let Some(table) = tables.policies {
            let identity_context =
                options.get("IdentityContext").map(|entry| entry.list().to_vec()).unwrap_or_default();
            policies = policies.with_table(setup.sources().clone(), table, identity_context);
        }
        let prefixes = &policies.document.prefixes;
        let routes = Routes::load(setup, |route, entry| match entry.list() {
            [action, resource] => Ok(Operation {
                action: route.template(entry, &prefixes.action(action))?,
                resource: route.template(entry, &prefixes.resource(resource))?,
            }),
            _ => Err(entry
                .error("the route needs an action and a resource")
                .hint("write it like queues:read, lrn:app:queues:::queue/{id}")),
        })?;
        let act_as_header = act_as_header(setup, options, tables.users.is_some())?;
        warn_of_gaps(setup, &policies, &routes);
        Ok(Self { routes, policies, users_table: tables.users, act_as_header })
    }

    async fn policy(&self, call: &Call<'_>) -> Result<Policy, Unavailable> {
        let claims = call.claims();
        let request = call.shows_whole_request().then(|| request_fields(call.request()));
        let listed = self
            .listed_user(call, claims.principal())
            .await?
            .or_else(|| self.users_table.as_ref().map(|_| User::default()));
        let (identities, context) =
            listed.as_ref().map_or((claims.groups(), claims.all()), |user| (&user.identities, &user.context));
        let (mut held, mut policy) = (self.policies.held_by(identities, context).await?, call.policy());
        let other;
        if let Some(names) =
            self.act_as_header.as_ref().map(|header| call.request().headers(header)).filter(|names| !names.is_empty())
        {
            let [id] = names.as_slice() else {
                return Ok(call.refusal("the request names more than one user to act for"));
            };
            let ask = Ask::new("auth:impersonate", format!("lrn:leo:auth:::user/{id}"));
            let verdict = self
                .policies
                .applying(&held, Some(claims.all()), request.as_ref())
                .map_or_else(Verdict::deny, |rules| rules.decide(&ask));
            if !verdict.is_allowed() {
                return Ok(call.refusal(verdict.reason()));
            }
            let Some(user) = self.listed_user(call, id).await? else {
                return Ok(call.refusal(format!("there is no user {} to act for", quoted(id))));
            };
            other = user;
            held = self.policies.held_by(&other.identities, &other.context).await?;
            policy.principal = id.to_string();
            policy = policy.context("PrincipalId", *id).context("ActorId", claims.principal());
        }
        match self.policies.applying(&held, Some(claims.all()), request.as_ref()) {
            Ok(applying) => {
                self.routes
                    .policy(
                        call,
                        &Caller { applying: &applying, routes: &self.routes, regions: OnceLock::new() },
                        policy,
                    )
                    .await
            }
            Err(cause) => Ok(policy.deny_token(call.request(), call.gateway_cache()).because(cause)),
        }
    }
}

impl StatementsFactory {
    async fn listed_user(&self, call: &Call<'_>, id: &str) -> Result<Option<User>, Unavailable> {
        match &self.users_table {
            Some(table) => User::from_table(call.sources(), table, id).await,
            None => Ok(None),
        }
    }
}

fn check_cache_key(setup: &Setup<'_>, document: &Document, policies: &Policies) -> Result<(), ConfigError> {
    let mut findings = Findings::default();
    for (name, statements) in policies.document.policies.iter().filter(|_| setup.gateway_cache() != GatewayCache::Off) {
        for (index, statement) in statements.iter().enumerate() {
            let Some(field) = statement.field_outside_cache_key() else { continue };
            let message =
                format!("{} reads {}, which is outside the gateway's cache key", statement.name, quoted(&field.name));
            findings.error_unless_full(|| {
                document.json_place(&["policies", name, &index.to_string(), "Condition"]).error(message).hint(NEEDS_OFF)
            });
        }
    }
    findings.finish()
}

fn act_as_header(setup: &Setup<'_>, options: &Section, has_users: bool) -> Result<Option<String>, ConfigError> {
    match options.get_filled("ActAsHeader") {
        Some(entry) if setup.gateway_cache() != GatewayCache::Off => {
            Err(entry.error("ActAsHeader is outside the gateway's cache key").hint(NEEDS_OFF))
        }
        Some(entry) if !has_users => Err(entry.error("ActAsHeader needs users to act for").hint("set UsersTable")),
        _ => Ok(options.text("ActAsHeader")?.map(str::to_owned)),
    }
}

fn warn_of_gaps(setup: &Setup<'_>, policies: &Policies, routes: &Routes<Operation>) {
    if !setup.wants_cache_warnings() {
        return;
    }
    let placeholder = |_: &str| Some(Value::from("value"));
    let held = |identity: &str| {
        let named =
            [identity, "*"].into_iter().filter_map(|identity| policies.document.by_identity.get(identity)).flatten();
        Applying(
            named
                .flat_map(|policy| policy.iter())
                .filter_map(|statement| Some((statement, statement.resolve(&placeholder).ok()?)))
                .collect(),
        )
    };
    let mut identities: Vec<&String> = policies.document.by_identity.keys().collect();
    identities.sort();
    if identities.is_empty() {
        routes.warn_of_gaps(setup, |_| Access::Open);
    }
    for identity in identities.into_iter().take(200) {
        let regions = Regions::new(&held(identity), routes);
        routes.warn_of_gaps(setup, |route| regions.access(route));
    }
}

/// `aws:…`, `query:…` and `header:…`. A repeated name has an array.
fn request_fields(request: &Request) -> Map<String, Value> {
    let context = request.event().get("requestContext").and_then(Value::as_object);
    let nested = ["http", "identity"].into_iter().filter_map(|part| context?.get(part)?.as_object());
    let aws: Map<_, _> = nested.chain(context).flatten().map(|(name, value)| (name.clone(), value.clone())).collect();
    let lower_case = |(name, value): (&str, &str)| (name.to_lowercase(), value.to_owned());
    let (query, header) = (
        Request::grouped(request.all_query().map(lower_case)),
        Request::grouped(request.all_headers().map(lower_case)),
    );
    Map::from_iter([("aws".into(), aws.into()), ("query".into(), query.into()), ("header".into(), header.into())])
}

struct Caller<'a> {
    applying: &'a Applying<'a>,
    routes: &'a Routes<Operation>,
    regions: OnceLock<Regions<'a>>,
}

impl Judge<Operation> for Caller<'_> {
    async fn decide(&self, request: &RouteMatch<'_, Operation>) -> Result<Verdict, Unavailable> {
        let Operation { action, resource } = request.route().rule();
        let parameters: Value = request.parameters().collect();
        Ok(self.applying.decide(&Ask::new(request.fill(action), request.fill(resource)).field("path", parameters)))
    }

    fn describe(&self, route: &Route<Operation>) -> Access {
        self.regions.get_or_init(|| Regions::new(self.applying, self.routes)).access(route)
    }
}

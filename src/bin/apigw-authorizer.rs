//! The Lambda function.

fn main() -> std::process::ExitCode {
    apigw_authorizer::run(apigw_authorizer::Factories::builtin())
}

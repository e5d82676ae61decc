//! The command line.

fn main() -> std::process::ExitCode {
    apigw_authorizer::cli::main(apigw_authorizer::Factories::builtin())
}

//! `pagerd plan`: the teletraffic models.

mod compare;
mod engset;
mod erlang;
mod figures;
mod flags;
mod preemption;
mod purq_ac;

use crate::lab::teletraffic::Erlang;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Arrival rates are calls a minute, times are seconds, and shares run from 0 to 1."
)]
pub(crate) struct Args {
    #[command(subcommand)]
    model: Model,
    /// Print the figures as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

// Negative numbers are let through so that the model can say what is wrong with them.
#[derive(Debug, clap::Subcommand)]
enum Model {
    /// Calls that find no channel are lost: blocking, channels or load, from the other two
    #[command(allow_negative_numbers = true)]
    ErlangB(erlang::Args),
    /// Calls that find no channel wait: the share that wait, channels or load, from the other two
    #[command(allow_negative_numbers = true)]
    ErlangC(erlang::QueueArgs),
    /// A few talk groups, with retrials and a session timeout
    #[command(allow_negative_numbers = true)]
    Engset(engset::Args),
    /// Emergency calls pre-empt public ones, up to a threshold
    #[command(allow_negative_numbers = true)]
    Preemption(preemption::Args),
    /// Emergency and public calls queue, and take freed channels in turn
    #[command(allow_negative_numbers = true)]
    PurqAc(purq_ac::Args),
    /// Compare the admission policies over a range of overload
    #[command(allow_negative_numbers = true)]
    Compare(compare::Args),
}

pub(crate) fn run(Args { model, json }: Args) -> anyhow::Result<()> {
    let figures = match model {
        Model::ErlangB(args) => erlang::figures(Erlang::B, &args, None),
        Model::ErlangC(args) => erlang::figures(Erlang::C, &args.common, args.hold),
        Model::Engset(args) => engset::figures(&args),
        Model::Preemption(args) => preemption::figures(&args),
        Model::PurqAc(args) => purq_ac::figures(&args),
        Model::Compare(args) => return compare::run(&args, json),
    };
    figures?.print(json)
}

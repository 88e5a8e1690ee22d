//! ESPA over TCP.

use std::{net::SocketAddr, sync::Arc, time::Instant};

use tokio_util::sync::CancellationToken;

use super::{
    Desk,
    espa::{Espa, Settings},
};
use crate::{
    air::page::Request,
    daemon::{
        protocols::{
            intake::Intake,
            links::Link,
            transport::{Listener, Place, Wire, session::Peer},
        },
        rejection::{Cause, Rejection},
    },
};

/// Serves until `stop`. ESPA has no login, so a panel is known by its address.
pub(crate) async fn serve(
    listener: Listener,
    settings: Settings,
    link: Arc<Link>,
    intake: Arc<Intake>,
    stop: CancellationToken,
) {
    let access = intake.rules.access.clone();
    let (desk, settings) = (
        Arc::new(Desk::new(intake, link, stop.clone())),
        Arc::new(settings),
    );
    let serve = move |mut wire: Wire, address: SocketAddr, place: Place| {
        let (desk, settings) = (desk.clone(), settings.clone());
        Box::pin(async move {
            let peer = Peer::new(address.ip(), &desk.intake.rules);
            let Ok(sender) = peer.sender() else {
                let advice = format_args!(
                    "the panel at {} is turned away: give a sender that address in `networks`, and no secret",
                    address.ip()
                );
                let rejection = Rejection::new(Cause::Unauthenticated, advice);
                return desk.link.note_refusal(&Request::default(), &rejection);
            };
            if place.assign(Some(sender)).is_err() {
                return;
            }
            let mut panel = Espa::new(settings, Instant::now());
            let served = place
                .pushed_out
                .run_until_cancelled(desk.serve(&mut panel, &mut wire, peer));
            if let Some(Err(error)) = served.await {
                tracing::debug!(peer = %address, protocol = "espa", "connection lost: {error}");
            }
        })
    };
    listener.run(&access, stop, |_| Vec::new(), serve).await;
}

//! ESPA over TCP.

use std::{net::SocketAddr, sync::Arc, time::Instant};

use tokio_util::sync::CancellationToken;

use super::{
    PanelPort,
    espa::{Espa, Settings},
};
use crate::{
    air::page::Request,
    daemon::{
        protocols::{
            intake::Intake,
            links::Link,
            transport::{ConnectionPermit, Listener, Wire, session::Peer},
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
    let (panel_port, settings) = (
        Arc::new(PanelPort::new(intake, link, stop.clone())),
        Arc::new(settings),
    );
    let serve = move |mut wire: Wire, address: SocketAddr, permit: ConnectionPermit| {
        let (panel_port, settings) = (panel_port.clone(), settings.clone());
        Box::pin(async move {
            let peer = Peer::new(address.ip(), &panel_port.intake.rules);
            let Ok(sender) = peer.sender() else {
                let advice = format_args!(
                    "the panel at {} is turned away: give a sender that address in `networks`, and no secret",
                    address.ip()
                );
                let rejection = Rejection::new(Cause::Unauthenticated, advice);
                return panel_port
                    .link
                    .note_refusal(&Request::default(), &rejection);
            };
            if permit.assign(Some(sender)).is_err() {
                return;
            }
            let mut panel = Espa::new(settings, Instant::now());
            let served = permit
                .pushed_out
                .run_until_cancelled(panel_port.serve(&mut panel, &mut wire, peer));
            if let Some(Err(error)) = served.await {
                tracing::debug!(peer = %address, protocol = "espa", "connection lost: {error}");
            }
        })
    };
    listener.run(&access, stop, |_| Vec::new(), serve).await;
}

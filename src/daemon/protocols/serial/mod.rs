//! Keeps a serial port open, and speaks its protocol.

mod port;
mod settings;

use std::{
    io,
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::{task::block_in_place, time::sleep};
use tokio_util::sync::CancellationToken;

use self::port::Port;
pub(crate) use self::settings::{Protocol, Settings};
use super::{
    intake::Intake,
    links::Link,
    panel::{
        Panel, PanelPort,
        espa::Espa,
        lines::{Dialect, Lines},
    },
    tap::Tap,
    transport::{
        connection::serve_serial_session,
        session::{Peer, Session},
    },
};

const REOPEN_EVERY: Duration = Duration::from_secs(1);

/// The first attempt is made at once, so that a port is open when the station says that it is ready.
pub(crate) fn start(
    settings: Settings,
    link: Arc<Link>,
    intake: Arc<Intake>,
    stop: CancellationToken,
) -> impl Future<Output = ()> {
    let mut port = open(&settings, &link);
    async move {
        loop {
            if let Some(port) = port {
                let ended = speak(port, &settings, &link, &intake, &stop).await;
                if stop.is_cancelled() {
                    return;
                }
                let cause = ended.map_or_else(|error| error.to_string(), |()| "it hung up".into());
                link.note_gone(format_args!(
                    "{} has gone: {cause}",
                    settings.device.display()
                ));
            }
            if stop
                .run_until_cancelled(sleep(REOPEN_EVERY))
                .await
                .is_none()
            {
                return;
            }
            port = open(&settings, &link);
        }
    }
}

fn open(settings: &Settings, link: &Link) -> Option<Port> {
    let (port, device) = (
        block_in_place(|| Port::open(settings)),
        settings.device.display(),
    );
    match &port {
        Ok(_) => {
            link.note_up();
            tracing::info!(link = link.name, %device, protocol = %settings.protocol, "serial port open");
        }
        Err(error) => link.note_gone(format_args!("cannot open {device}: {error}")),
    }
    port.ok()
}

async fn speak(
    mut port: Port,
    settings: &Settings,
    link: &Arc<Link>,
    intake: &Arc<Intake>,
    stop: &CancellationToken,
) -> io::Result<()> {
    let peer = || {
        Peer::wired(
            settings.sender.as_ref().unwrap_or(&link.name),
            settings.format(),
            &intake.rules,
        )
    };
    let has_seven_bits = settings.framing.eighth_bit != settings::EighthBit::Data;
    let lines = |dialect| Box::new(Lines::new(dialect).with_seven_bits(has_seven_bits));
    let mut panel: Box<dyn Panel> = match settings.protocol {
        Protocol::Tap => {
            port.listener = Some(link.clone());
            let (mut input, mut output) = tokio::io::split(port);
            let open = || Tap::new(peer(), &());
            return serve_serial_session(
                &mut input,
                &mut output,
                open,
                intake.clone(),
                stop.clone(),
            )
            .await;
        }
        Protocol::Espa => {
            let espa = settings.espa.clone().unwrap_or_default();
            Box::new(Espa::new(espa.into(), Instant::now()))
        }
        Protocol::Comp1 => lines(Dialect::Comp1(settings.to.clone().unwrap_or_default())),
        Protocol::Comp2 => lines(Dialect::Comp2),
        Protocol::Scope => lines(Dialect::Scope),
    };
    let panel_port = PanelPort::new(intake.clone(), link.clone(), stop.clone());
    panel_port.serve(&mut *panel, &mut port, peer()).await
}

//! The speed of `replay`, `capacity` and `listen --all` on recorded traffic, beside a release's.
//!
//! `cargo bench --bench recorded`. The release is built from this repository's history, unless
//! `PAGERD_RELEASE` names a build of it.

#[allow(dead_code)]
#[path = "../tests/pagerd/receive/air.rs"]
mod air;

use std::{
    env,
    fs::{self, File},
    io::{BufWriter, Write},
    path::{Path, PathBuf},
    process::{Command, ExitCode},
    thread,
};

use air::Signal;
use jiff::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const RELEASE: &str = "509a290";
const OWN: &str = env!("CARGO_BIN_EXE_pagerd");
const TRIES: usize = 3;
const LISTEN: &str = "listen --all --sample-rate 2400000";

/// The least seconds of some tries, and the memory and output of the last.
struct Cost {
    wall: f64,
    cpu: f64,
    mebibytes: f64,
    output: String,
}

fn cost(program: &Path, cores: &str, arguments: &str, file: &Path) -> Cost {
    let once = |_| {
        let mut command = Command::new("time");
        command.args(["-f", "%e %U %S %M", "taskset", "-c", cores]);
        let output = command
            .arg(program)
            .args(arguments.split(' '))
            .arg(file)
            .output()
            .unwrap();
        let remarks = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{remarks}");
        let figures = remarks.lines().last().unwrap().split(' ');
        let figures: Vec<f64> = figures.map(|figure| figure.parse().unwrap()).collect();
        Cost {
            wall: figures[0],
            cpu: figures[1] + figures[2],
            mebibytes: figures[3] / 1024.0,
            output: String::from_utf8_lossy(&output.stdout).into(),
        }
    };
    let least = |a: Cost, b: Cost| Cost {
        wall: a.wall.min(b.wall),
        cpu: a.cpu.min(b.cpu),
        ..b
    };
    (0..TRIES).map(once).reduce(least).unwrap()
}

fn release() -> PathBuf {
    if let Some(path) = env::var_os("PAGERD_RELEASE") {
        return path.into();
    }
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(RELEASE);
    let script = r#"mkdir -p "$1" && git archive "$2" | tar -x -C "$1" && cd "$1" &&
        cargo build --release --locked --target-dir target"#;
    let built = Command::new("sh")
        .args(["-c", script, "sh"])
        .arg(&folder)
        .arg(RELEASE)
        .status();
    assert!(
        built.unwrap().success(),
        "cannot build {RELEASE}: set PAGERD_RELEASE"
    );
    folder.join("target/release/pagerd")
}

/// multimon-ng's lines for days of 120 pages an hour at night, 600 by day and 2,100 from 09:00.
fn write_log(path: &Path, lines: usize) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    let (mut rng, mut seconds) = (ChaCha8Rng::seed_from_u64(1), 1_772_409_600.0);
    for line in 0..lines {
        let per_hour = match seconds as i64 / 3600 % 24 {
            9 => 2100.0,
            7..19 => 600.0,
            _ => 120.0,
        };
        seconds -= (1.0 - rng.random::<f64>()).ln() * 3600.0 / per_hour;
        let body = match rng.random_range(0..10) {
            0 => "1 ".into(),
            1 | 2 => format!("0  Numeric: {line:010}"),
            _ => format!(
                "3  Alpha:   Job {line:07}: porter to the east door of ward 4, with a wheelchair and oxygen<NUL>"
            ),
        };
        let time = Timestamp::from_second(seconds as i64)
            .unwrap()
            .strftime("%F %T");
        let ric = rng.random_range(8..2_000_000);
        writeln!(
            file,
            "{time}: POCSAG1200: Address: {ric:7}  Function: {body}"
        )
        .unwrap();
    }
    file.flush().unwrap();
}

/// About 16 s at 2.4 Msps, in which so many transmitters of mixed bauds and strengths are busy.
fn write_band(path: &Path, transmitters: usize) {
    let wide = Signal {
        rate: 2_400_000.0,
        ..Signal::USUAL
    };
    let mut band = Vec::new();
    for index in 0..transmitters {
        let signal = Signal {
            baud: [512.0, 1200.0, 2400.0][index % 3],
            offset: 262_500.0 * index as f64 - 1e6,
            ..wide
        };
        let pages = air::random_pages(signal.baud as usize / 55, index as u64);
        air::mix(
            &mut band,
            &signal.iq(&air::transmission(&pages)),
            (index % 4 * 10) as f64,
        );
    }
    wide.add_noise(&mut band, 20.0, 1);
    let values = bytemuck::cast_slice::<_, f32>(&band).iter();
    fs::write(
        path,
        values
            .map(|value| (value + 128.0) as u8)
            .collect::<Vec<_>>(),
    )
    .unwrap();
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, without the flag.
    if !env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let (release, own, folder) = (release(), Path::new(OWN), tempfile::tempdir().unwrap());
    let [short, long, quiet, crowded] =
        ["a.log", "b.log", "a.cu8", "b.cu8"].map(|name| folder.path().join(name));
    write_log(&short, 100_000);
    write_log(&long, 1_000_000);
    write_band(&quiet, 3);
    write_band(&crowded, 8);

    let mut all_met = true;
    println!("CPU seconds on one core       release    now  ratio  target    MiB");
    for (name, arguments, file, target) in [
        ("replay, 100,000 lines", "replay", &short, None),
        ("replay, 1,000,000 lines", "replay", &long, Some(3.0)),
        ("the same with --json", "replay --json", &long, Some(3.0)),
        ("capacity, 100,000 pages", "capacity", &short, Some(4.0)),
        ("listen --all, 3 channels", LISTEN, &quiet, Some(2.0)),
        ("listen --all, 8 channels", LISTEN, &crowded, Some(2.0)),
    ] {
        let [before, now] = [&release, own].map(|program| cost(program, "0", arguments, file));
        let ratio = before.cpu / now.cpu;
        all_met &= target.is_none_or(|target| ratio >= target);
        let target = target.map_or("-".into(), |target| target.to_string());
        println!(
            "{name:28} {:8.2} {:6.2} {ratio:6.1} {target:>7} {:6.0}",
            before.cpu, now.cpu, now.mebibytes
        );
        let whole = |cost: &Cost| {
            cost.output
                .lines()
                .filter(|line| !line.ends_with("<DAMAGED>"))
                .count()
        };
        assert!(
            arguments != LISTEN || whole(&now) >= whole(&before),
            "pages were lost"
        );
    }
    let cores = thread::available_parallelism().unwrap().get();
    let [one, all] = ["0".into(), format!("0-{}", cores - 1)]
        .map(|set: String| cost(own, &set, LISTEN, &crowded));
    assert_eq!(one.output, all.output);
    println!(
        "listen --all on {cores} cores takes {:.2} s, and on one {:.2} s.",
        all.wall, one.wall
    );
    ExitCode::from(u8::from(!all_met))
}

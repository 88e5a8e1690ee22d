use super::{Verdict::*, *};
use crate::air::page::Baud;

const EXPECTED: Expected = Expected {
    frequency_hz: Some(439_987_500),
    baud: Some(Speed::Pocsag(Baud::B1200)),
    deviation_hz: 4_500.0,
    invert: false,
};

/// A strong and faultless signal, after a `change`.
fn signal(change: impl Fn(&mut Measured)) -> Measured {
    let mut measured = Measured {
        frequency_error_hz: Some(0),
        deviation_hz: Some(4_500),
        baud_error_ppm: Some(0),
        uncertainty_hz: Some(20),
        uncertainty_ppm: Some(50),
        ..Measured::default()
    };
    change(&mut measured);
    measured
}

#[test]
fn a_marginal_signal_fails_the_limits_and_only_an_unreadable_one_fails_without_them() {
    let cases: [(fn(&mut Measured), _); 11] = [
        (|_| {}, [Pass, Pass]),
        (|it| it.deviation_hz = Some(6_300), [Fail, Pass]),
        (|it| it.deviation_hz = Some(1_800), [Fail, Fail]),
        (|it| it.deviation_hz = Some(7_000), [Fail, Fail]),
        (|it| it.baud_error_ppm = Some(-1_000), [Fail, Pass]),
        (|it| it.baud_error_ppm = Some(10_000), [Fail, Fail]),
        (|it| it.baud = 512, [Fail, Fail]),
        (|it| it.inverted = true, [Fail, Fail]),
        (|it| it.frequency_error_hz = Some(-20_680), [Pass, Pass]),
        (|it| it.frequency_error_hz = Some(25_000), [Pass, Fail]),
        (|it| it.uncertainty_ppm = Some(900), [Inconclusive, Pass]),
    ];
    for (change, wanted) in cases {
        let measured = signal(change);
        let strict = Limits::default().judge(&measured, &EXPECTED);
        let loose = judge_readable(&measured, &EXPECTED);
        assert_eq!([strict.verdict, loose.verdict], wanted, "{measured:?}");
        assert_eq!(strict.failure().is_some(), strict.verdict == Fail);
    }
}

#[test]
fn a_figure_within_its_uncertainty_of_the_limit_is_inconclusive() {
    let limits = Limits {
        frequency_hz: Some(500.0),
        ..Limits::default()
    };
    let verdicts = [480, 481, -520, -521].map(|hertz| {
        let measured = signal(|it| it.frequency_error_hz = Some(hertz));
        limits.judge(&measured, &EXPECTED).verdict
    });
    assert_eq!(verdicts, [Pass, Inconclusive, Inconclusive, Fail]);
}

#[test]
fn audio_is_judged_on_its_clock_and_polarity_alone() {
    let audio = signal(|it| {
        (it.frequency_error_hz, it.deviation_hz) = (None, None);
        it.inverted = true;
    });
    let checks = judge_readable(&audio, &EXPECTED).checks;
    let outline: Vec<_> = checks.iter().map(|it| (it.name, it.verdict)).collect();
    assert_eq!(outline, [("baud", Pass), ("polarity", Inconclusive)]);
}

#[test]
fn one_failing_page_fails_all_and_one_uncertain_page_does_not_hide_a_pass() {
    let judge = |odd| {
        let pages = [signal(|_| {}), odd, signal(|_| {})];
        Limits::default().judge_all(pages, &EXPECTED)
    };
    assert_eq!(
        judge(signal(|it| it.uncertainty_ppm = Some(900))).verdict,
        Pass
    );
    let low = signal(|it| (it.deviation_hz, it.uncertainty_hz) = (Some(2_247), Some(90)));
    assert_eq!(
        judge(low).failure().unwrap(),
        "the deviation is 2247 Hz, -50.1% from 4500 Hz, beyond ±15%"
    );
    assert_eq!(
        Limits::default().judge_all([], &EXPECTED).verdict,
        Inconclusive
    );
}

#[test]
fn pages_too_short_to_show_their_bit_clock_do_not_pass() {
    let short = signal(|it| it.baud_error_ppm = None);
    let judgement = Limits::default().judge_all([short], &EXPECTED);
    assert_eq!(judgement.verdict, Inconclusive);
}

#[test]
fn a_limit_out_of_range_is_refused_by_name() {
    for line in [
        "frequency_hz = 0",
        "deviation_percent = nan",
        "baud_ppm = -5",
    ] {
        let error = toml::from_str::<Limits>(line).unwrap().check().unwrap_err();
        assert!(error.contains(line.split(' ').next().unwrap()), "{error}");
    }
}

//! The paper's figures, and what the defaults must gain on its design.

use serde_json::Value;

use super::{assert_near, number};
use crate::support::json;

fn result(study: &Value, key: &str) -> f64 {
    number(study, &format!("/{key}/result/mean"))
}

fn ratio(study: &Value, key: &str) -> f64 {
    result(study, key) / number(study, &format!("/{key}/reference/mean"))
}

#[test]
fn the_papers_results_are_reproduced() {
    let study = json("capacity paper --runs 10");
    assert_near(result(&study, "model.pages_an_hour"), 5701.0, 0.5);
    for baud in [512, 1200, 2400] {
        assert_near(
            ratio(&study, &format!("table1.{baud}.bits_a_second")),
            1.0,
            0.01,
        );
    }
    assert_near(result(&study, "poisson.3794.utilisation"), 0.931, 0.015);
    assert_near(result(&study, "poisson.5605.utilisation"), 0.967, 0.015);
    for (a, calls, utilisation, longest) in [
        (0.001, 3794.0, 0.931, 52.0),
        (0.00175, 5605.0, 0.967, 200.0),
        (0.002, 5861.0, 0.994, 666.0),
        (0.003, 5980.0, 0.999, 1693.0),
    ] {
        let found = |measure| result(&study, &format!("table2.{a}.{measure}"));
        assert_near(found("calls_sent"), calls, 0.03 * calls);
        assert_near(found("utilisation"), utilisation, 0.015);
        assert_near(found("longest_delay"), longest, 0.25 * longest);
    }

    let delay = |case| result(&study, &format!("{case}.mean_delay"));
    for (better, worse) in [
        ("a1.uniform", "a2.uniform"),
        ("a1.skewed", "a2.skewed"),
        ("a1.uniform", "a1.skewed"),
        ("a2.uniform", "a2.skewed"),
    ] {
        assert!(delay(better) < delay(worse), "{better} against {worse}");
    }
    // One idle for each of the 90% of pages that have a message would cost 4.1%.
    assert_near(ratio(&study, "separator.overload.calls_sent"), 0.96, 0.01);
}

#[test]
fn the_defaults_beat_interval_a1() {
    let study = json("capacity compare --runs 5");
    for load in [200, 3794, 5605, 8600] {
        assert!(result(&study, &format!("separator0.{load}.urgent_p99")) <= 2.5);
    }
    assert!(ratio(&study, "separator0.3794.mean_delay") <= 0.1);
    assert!(ratio(&study, "separator0.5605.mean_delay") <= 0.5);
    assert!(ratio(&study, "separator0.5605.longest_delay") <= 1.0);
    assert!(ratio(&study, "separator0.8600.codewords_carried") >= 0.98);
    for separator in [0, 1] {
        let share = |policy| {
            result(
                &study,
                &format!("separator{separator}.{policy}.public_share"),
            )
        };
        assert!(share("strict") < 0.02);
        assert!((0.73..=0.80).contains(&share("threshold")));
        assert!((0.73..=0.80).contains(&share("purq-ac")));
    }
}

#[test]
fn the_model_rounds_codewords_up_and_counts_subscribers() {
    let model =
        json("capacity model --mix 0,0,1 --alpha-length 81 --utilisation 0.5 --call-rate 0.2");
    assert_eq!(model["codewords_per_page"], 30.0);
    assert_eq!(model["ideal_pages_per_hour"], 65.0 * 16.0 * 120.0 / 30.0);
    assert_near(
        number(&model, "/effective_bits_per_second"),
        65.0 * 16.0 * 20.0 / 30.0 / 2.0,
        1e-9,
    );
    assert_eq!(model["subscribers"], 10_400.0);
}

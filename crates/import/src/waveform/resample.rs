//! Samples at their times, as an even trace.

use nitpick_metrology::waveform::Trace;
use nitpick_spec::document::Problem;

pub(super) const FEWEST: usize = 16;

/// In peak detect a scope saves the least and the most for each time.
fn unpair(times: &mut Vec<f64>, values: &mut Vec<f64>) {
    let pairs = times.chunks_exact(2);
    if pairs.clone().all(|pair| pair[0] == pair[1]) && times.len() > 2 && times[2] > times[0] {
        *times = pairs.map(|pair| pair[0]).collect();
        *values = values
            .chunks_exact(2)
            .map(|pair| pair[0].midpoint(pair[1]))
            .collect();
    }
}

/// Times are often rounded, so the interval comes from the first and the last. Uneven times are resampled.
pub(super) fn evenly(
    name: &str,
    mut times: Vec<f64>,
    mut values: Vec<f64>,
) -> Result<Trace, Problem> {
    unpair(&mut times, &mut values);
    let (&[first, .., last], FEWEST..) = (&times[..], times.len()) else {
        return Err(Problem::new(
            name,
            format!("only {} samples were found", times.len()),
            "give two columns, time in seconds and signal, with 16 rows or more",
        ));
    };
    let interval_s = (last - first) / (times.len() - 1) as f64;
    let grid = |index: usize| first + index as f64 * interval_s;
    if interval_s > 0.0
        && times
            .iter()
            .enumerate()
            .all(|(index, time)| (time - grid(index)).abs() <= 0.55 * interval_s)
    {
        return Ok(Trace {
            interval_s,
            samples: values,
        });
    }
    if let Some(pair) = times
        .windows(2)
        .find(|pair| pair[1] <= pair[0] || pair[1] - pair[0] > 5.0 * interval_s)
    {
        let cause = format!(
            "the time goes from {} to {} s, where samples are {interval_s:.3e} s apart",
            pair[0], pair[1]
        );
        return Err(Problem::new(
            name,
            cause,
            "save one unbroken capture in order, with enough digits in the time column",
        ));
    }
    let mut at = 0;
    let sample = |index: usize| {
        while at + 2 < times.len() && times[at + 1] < grid(index) {
            at += 1;
        }
        values[at]
            + (values[at + 1] - values[at]) * (grid(index) - times[at])
                / (times[at + 1] - times[at])
    };
    Ok(Trace {
        interval_s,
        samples: (0..times.len()).map(sample).collect(),
    })
}

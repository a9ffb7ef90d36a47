//! The command under Open MPI, with every rank on this machine.

use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::support::*;

fn mpirun(ranks: u32, arguments: &str) -> Command {
    let mut command = Command::new("mpirun");
    command
        .current_dir(root())
        .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    // Shared memory only, so that no rank looks for a network.
    command.args([
        "--mca",
        "btl",
        "self,vader",
        "--mca",
        "pml",
        "ob1",
        "--oversubscribe",
        "--bind-to",
        "none",
        "--timeout",
        "300",
    ]);
    command
        .args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_seldom-under-test")])
        .args(arguments.split(' '));
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn digits(ran: &Ran) -> Value {
    let mut results = ran.json()["results"].take();
    results.as_array_mut().unwrap().iter_mut().for_each(|result| drop(result["seconds"].take()));
    results
}

#[test]
fn one_two_and_three_ranks_give_the_digits_of_one_process() {
    for arguments in [
        "run configs/petri/two_of_three.toml --set lambda=1e-7 --method simulate --precision 0.4% -m availability -m mttf",
        "run configs/petri/birth_death.toml --method laplace --samples 3000 -m unreliability(1e6)",
        "run configs/network/grid_10.csv --terminals 0,99 --link-failure 10% --method crude --samples 2e5",
        "run configs/petri/birth_death.toml --method crude --set lambda=1e-9 --samples 1e6 -m unavailability -m mean(nothing)",
        "sweep configs/petri/weibull_bank.toml --set units=3 --over fatal=2,3 -m unavailability --precision 2%",
    ] {
        let arguments = format!("{arguments} --json --threads 1");
        let alone = seldom(&arguments);
        for ranks in 1..=3 {
            let shared = Ran::from(mpirun(ranks, &arguments).output().unwrap());
            assert_eq!(
                (shared.status, digits(&shared)),
                (alone.status, digits(&alone)),
                "{ranks} ranks: {arguments}"
            );
            assert!(!shared.errors.contains("left out"), "{shared:?}");
        }
    }
}

#[test]
fn bad_input_is_reported_once_and_ends_every_rank() {
    let ran = Ran::from(mpirun(3, "run missing.toml").output().unwrap());
    assert_eq!((ran.status, ran.errors.matches("cannot read the file").count()), (Some(1), 1));
}

/// The launcher's child with this rank, once it has spent a second simulating.
#[cfg(target_os = "linux")]
fn busy_rank(launcher: u32, rank: u32) -> Option<String> {
    let read = |process: &str, file: &str| {
        std::fs::read(format!("/proc/{process}/{file}"))
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    };
    let children = Command::new("pgrep").args(["-P", &launcher.to_string()]).output().unwrap();
    let is_it = |child: &&str| {
        let ticks = read(child, "stat")
            .ok()
            .and_then(|stat| stat.rsplit(") ").next()?.split(' ').nth(11)?.parse::<u32>().ok());
        ticks > Some(100)
            && read(child, "environ").is_ok_and(|variables| {
                variables.contains(&format!("OMPI_COMM_WORLD_RANK={rank}\0"))
            })
    };
    String::from_utf8_lossy(&children.stdout).lines().find(is_it).map(str::to_owned)
}

/// It also shows that workers get blocks, since an idle one never spends that second.
#[cfg(target_os = "linux")]
#[test]
fn a_rank_that_dies_ends_the_job_with_an_error_and_no_number() {
    for rank in [0, 2] {
        let job = mpirun(3, "run configs/petri/birth_death.toml --method simulate --precision 1e-9 --threads 1 --max-time 20").spawn().unwrap();
        let victim = (0..150).find_map(|_| {
            std::thread::sleep(Duration::from_millis(100));
            busy_rank(job.id(), rank)
        });
        victim.iter().for_each(|victim| {
            assert!(Command::new("kill").args(["-KILL", victim]).status().unwrap().success())
        });
        let ran = Ran::from(job.wait_with_output().unwrap());
        assert!(
            victim.is_some()
                && !matches!(ran.status, Some(0 | 3))
                && !ran.out.contains("unavailability"),
            "{ran:?}"
        );
    }
}

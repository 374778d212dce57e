//! A real Ray cluster, in a network namespace of its own: it has loopback, and no way out.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    process::Command,
};

use super::{RAGE, Repo, live::Live, tools::PYTHON_WITH_RAY};

pub const ADDRESS: &str = "ray://127.0.0.2:10001";

pub struct Cluster {
    /// Each with its own home, cache and `PATH`. A node ends, with all that it started, when it is dropped.
    pub nodes: BTreeMap<String, (Live, Repo)>,
    _network: Live,
    holder: String,
}

/// What every member needs, the client too.
pub fn variables() -> [(&'static str, OsString); 4] {
    [
        ("RAY_AUTH_MODE", "token".into()),
        ("RAY_AUTH_TOKEN", "the token of a test".into()),
        ("RAY_USAGE_STATS_ENABLED", "0".into()),
        ("RAGE_PYTHON", PYTHON_WITH_RAY.join("python").into()),
    ]
}

impl Cluster {
    /// A head that runs no tasks.
    pub fn start() -> Self {
        let mut holder = Command::new("unshare");
        holder.args(["--map-root-user", "--net", "sh", "-ec", "ip link set lo up; echo $$ up; exec sleep 3600"]);
        let mut network = Live::start(holder);
        let holder = network.until(" up").trim_end_matches(" up").to_owned();
        let mut cluster = Self { nodes: BTreeMap::new(), _network: network, holder };
        let flags = "--head --port 6379 --ray-client-server-port 10001 --num-cpus 0 --include-dashboard false --temp-dir /run/ray";
        cluster.add("127.0.0.2", Repo::empty(), flags);
        cluster
    }

    pub fn add_worker(&mut self, ip: &str, mut machine: Repo) {
        machine.with_current_node().link("../bin/rage", RAGE);
        let first_port = 20_000 + 100 * ip.rsplit('.').next().unwrap().parse::<u16>().unwrap();
        let ports = format!("--min-worker-port {first_port} --max-worker-port {}", first_port + 99);
        self.add(ip, machine, &format!("--address 127.0.0.2:6379 --num-cpus 1 {ports}"));
    }

    fn add(&mut self, ip: &str, machine: Repo, flags: &str) {
        // With this file, Ray does not ask the clouds' metadata servers where it is.
        machine.write("../home/ray_bootstrap_config.yaml", "provider:\n  type: local\n");
        let common =
            "--block --disable-usage-stats --num-gpus 0 --object-store-memory 80000000 --include-log-monitor false";
        let script = format!(
            "mount -t tmpfs none /run; exec {} start --node-ip-address {ip} {common} {flags}",
            PYTHON_WITH_RAY.join("ray").display()
        );
        let mut command = self.command(&machine, "unshare");
        command.args(["--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-ec", &script]).envs(variables());
        command.env("GRPC_ENABLE_FORK_SUPPORT", "0");
        // A dead node is noticed in seconds.
        command.envs([("RAY_health_check_initial_delay_ms", "0"), ("RAY_health_check_period_ms", "1000")]);
        let mut node = Live::start(command);
        node.until("Ray runtime started");
        self.nodes.insert(ip.to_owned(), (node, machine));
    }

    /// A command on the cluster's network.
    pub fn command(&self, repo: &Repo, program: impl AsRef<OsStr>) -> Command {
        let mut command = repo.command("nsenter", ".");
        command.args(["--target", &self.holder, "--user", "--preserve-credentials", "--net"]).arg(program);
        command
    }
}

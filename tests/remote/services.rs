//! Each kind of service, by a real server where there is one.

use super::{check_sharing, check_small, check_uploads_at_once, in_bucket, machine, many, small_machine};
use crate::support::{
    RAGE, Repo,
    server::{Objects, Server, free_port, status},
    tools::{MODULES, PYTHON, has_program},
};

#[test]
fn s3() {
    let (scratch, port) = (Repo::empty(), free_port());
    let _server = Server::start(
        scratch.command(PYTHON.join("moto_server"), ".").args(["-H", "127.0.0.1", "-p", &port.to_string()]),
        port,
    );
    let endpoint = format!("http://127.0.0.1:{port}");
    scratch.sh(&format!("node -e \"fetch('{endpoint}/bucket', {{ method: 'PUT' }})\""));
    let variables = [
        ("AWS_ENDPOINT", &*endpoint),
        ("AWS_SESSION_TOKEN", ""),
        ("AWS_REGION", "us-east-1"),
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "test"),
    ];
    check_sharing("s3://bucket/team", &variables);
}

#[test]
fn azure() {
    let (mut scratch, port) = (Repo::empty(), free_port());
    let (endpoint, key) = (format!("http://127.0.0.1:{port}/account"), "dGVzdA==");
    let arguments = format!(
        "--blobHost 127.0.0.1 --blobPort {port} --inMemoryPersistence --skipApiVersionCheck --disableTelemetry"
    );
    scratch.env("AZURITE_ACCOUNTS", format!("account:{key}")).env("NODE_PATH", &*MODULES);
    let _server =
        Server::start(scratch.command(MODULES.join(".bin/azurite-blob"), ".").args(arguments.split(' ')), port);
    scratch.sh(&format!(
        "node -e \"const m = require('@azure/storage-blob'); new m.ContainerClient('{endpoint}/cache', new m.StorageSharedKeyCredential('account', '{key}')).create()\""
    ));
    let variables = [
        ("AZURE_STORAGE_ENDPOINT", &*endpoint),
        ("AZURE_STORAGE_ACCOUNT_NAME", "account"),
        ("AZURE_STORAGE_ACCOUNT_KEY", key),
    ];
    check_sharing("az://cache", &variables);
    let usual = [variables[0], ("AZURE_STORAGE_ACCOUNT", "account"), ("AZURE_STORAGE_KEY", key)];
    check_small(|| small_machine("az://cache/usual", &usual));
    let text = format!("DefaultEndpointsProtocol=http;AccountName=account;AccountKey={key};BlobEndpoint={endpoint};");
    check_small(|| small_machine("az://cache/text", &[("AZURE_STORAGE_CONNECTION_STRING", &text)]));
}

/// Starts `turborepo-remote-cache` in a scratch folder, and gives its port.
fn turborepo_server(scratch: &mut Repo) -> (Server, u16) {
    let port = free_port();
    scratch
        .env("HOST", "127.0.0.1")
        .env("PORT", port.to_string())
        .env("TURBO_TOKEN", "right-token")
        .env("STORAGE_PROVIDER", "local");
    (Server::start(&mut scratch.command(MODULES.join(".bin/turborepo-remote-cache"), "."), port), port)
}

/// Passes requests on to another port, and adds a byte to the file `requests` for each.
const COUNTING_PROXY: &str = "const [port, to] = process.argv.slice(1)
    http.createServer((request, response) => {
        fs.appendFileSync('requests', '.')
        const { method, url: path, headers } = request
        request.pipe(http.request({ host: '127.0.0.1', port: to, method, path, headers }, answer =>
            answer.pipe(response.writeHead(answer.statusCode, answer.headers))))
    }).listen(port, '127.0.0.1')";

#[test]
fn twenty_tasks_take_at_most_a_quarter_more_requests_than_turbo_makes() {
    let (mut scratch, port) = (Repo::empty(), free_port());
    let (_server, inner) = turborepo_server(&mut scratch);
    let arguments = ["-e", COUNTING_PROXY, &port.to_string(), &inner.to_string()];
    let _proxy = Server::start(scratch.command("node", ".").args(arguments), port);
    let url = format!("http://127.0.0.1:{port}");
    let silenced = [("TURBO_TELEMETRY_DISABLED", "1"), ("TURBO_NO_UPDATE_NOTIFIER", "1"), ("CI", "1")];
    let variables =
        [&[("TURBO_API", &*url), ("TURBO_TOKEN", "right-token"), ("TURBO_TEAM", "a")], &silenced[..]].concat();
    let count = |program: &str, expected: &str| {
        let mut repo = many("", &variables, 20);
        repo.with_tools().write("turbo.json", r#"{"tasks":{"build":{"outputs":["dist/**"]}}}"#);
        repo.replace("package.json", "{", r#"{"packageManager":"npm@11.0.0","#).commit_sources();
        scratch.write("requests", "");
        let printed = repo.sh(&format!("'{program}' run build 2>&1"));
        assert!(printed.contains(expected), "{printed}");
        scratch.read("requests").unwrap().len()
    };
    let rage = [count(RAGE, "20 uploaded"), count(RAGE, "20 taken")];
    let turbo = [count("turbo", " 0 cached"), count("turbo", "20 cached")];
    println!("cold and warm, rage makes {rage:?} requests and turbo {turbo:?}");
    assert!(rage.iter().zip(turbo).all(|(own, other)| own * 4 <= other * 5), "{rage:?} against {turbo:?}");
}

#[test]
fn a_turborepo_server() {
    let mut scratch = Repo::empty();
    let (_server, port) = turborepo_server(&mut scratch);
    let url = format!("http://127.0.0.1:{port}");
    check_uploads_at_once(&url, &[("TURBO_TOKEN", "right-token")], &[("TURBO_TOKEN", "right-token")]);
    check_sharing(&url, &[("RAGE_CACHE_TOKEN", "right-token")]);
    let refused = machine(&url, &[("TURBO_TOKEN", "wrong-token")]);
    refused.build().says("401").says("2 rebuilt").never_says("wrong-token");
    refused.sh("! grep -r wrong-token ../cache");
}

#[test]
fn a_shared_folder() {
    check_sharing(Repo::empty().path("remote").to_str().unwrap(), &[]);
}

#[test]
fn s3_that_hides_which_keys_are_missing() {
    let (url, _) = Objects::serve(|objects, request| {
        if request.headers["authorization"].contains("=wrong/") {
            return Some((403, String::new(), b"<Error><Code>InvalidAccessKeyId</Code></Error>".into()));
        }
        (request.method != "PUT" && !objects.kept.lock().unwrap().contains_key(&request.path)).then(|| status(403))
    });
    let with_key = |id| {
        small_machine(
            "s3://bucket",
            &[("AWS_ENDPOINT", &url), ("AWS_ACCESS_KEY_ID", id), ("AWS_SECRET_ACCESS_KEY", "x")],
        )
    };
    check_small(|| with_key("right"));
    with_key("wrong").build().says("going on without").says("InvalidAccessKeyId");
}

#[test]
fn aws_profiles_give_the_credentials_and_the_endpoint() {
    let (url, objects) = Objects::serve(|_, _| None);
    let printing = |id| format!(r#"echo '{{"Version":1,"AccessKeyId":"{id}","SecretAccessKey":"hush"}}'"#);
    let with_profile = |name| {
        let repo = small_machine("s3://bucket", &[("AWS_PROFILE", name), ("AWS_METADATA_ENDPOINT", &url)]);
        let sections = [
            ("default", "region = eu-west-1"),
            ("profile helped", "credential_process = helper"),
            ("profile sso", "sso_session = work"),
            ("profile expired", "sso_session = old"),
        ];
        let config = sections.map(|(name, line)| format!("[{name}]\nendpoint_url = {url}\n{line}\n"));
        repo.write("../home/.aws/config", config.concat());
        repo.write("../home/.aws/credentials", "[default]\naws_access_key_id = stored\naws_secret_access_key = hush");
        let export = r#"[ "$*" = "configure export-credentials --format process --profile sso" ] || exit 1"#;
        repo.program("../bin/helper", &printing("helped"))
            .program("../bin/aws", &format!("{export}; {}", printing("sso")));
        repo
    };
    for (profile, signer) in [("", "=stored/"), ("helped", "=helped/"), ("sso", "=sso/")] {
        with_profile(profile).build().never_says("warning");
        let authorization = objects.take_requests().remove(0).headers["authorization"].clone();
        assert!(authorization.contains(signer) && authorization.contains("eu-west-1") == profile.is_empty());
    }
    with_profile("expired").build().says("aws sso login");
    with_profile("other").build().says("no such profile");
}

/// Passes TLS connections on to a plain port.
const TLS_PROXY: &str = "const [port, to] = process.argv.slice(1), read = name => fs.readFileSync(name)
    tls.createServer({ key: read('key'), cert: read('cert') }, outer =>
        stream.pipeline(outer, net.connect(to, '127.0.0.1'), outer, () => {})).listen(port, '127.0.0.1')";

#[test]
fn tls_needs_no_system_certificates_and_takes_a_private_authority() {
    if !has_program("openssl") {
        return;
    }
    let (scratch, port) = (Repo::empty(), free_port());
    scratch.sh("new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
        $new -subj /CN=authority -keyout ca.key -out ca
        $new -subj /CN=server -CA ca -CAkey ca.key -keyout key -out cert \\
            -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE");
    let (plain, objects) = Objects::serve(|_, _| None);
    let arguments = ["-e", TLS_PROXY, &port.to_string(), plain.rsplit(':').next().unwrap()];
    let _server = Server::start(scratch.command("node", ".").args(arguments), port);
    let (url, authority) = (format!("https://127.0.0.1:{port}"), scratch.path("ca"));
    let variables = [
        ("SSL_CERT_FILE", "/dev/null"),
        ("SSL_CERT_DIR", "/nonexistent"),
        ("AWS_ENDPOINT", &url),
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "test"),
        ("GOOGLE_BASE_URL", &url),
        ("GOOGLE_BEARER_TOKEN", "test"),
    ];
    small_machine(&url, &variables).build().says("UnknownIssuer");
    for (remote, name) in
        [(&*url, "NODE_EXTRA_CA_CERTS"), ("s3://a", "AWS_CA_BUNDLE"), ("gs://b", "NODE_EXTRA_CA_CERTS")]
    {
        check_small(|| small_machine(remote, &[&variables[..], &[(name, authority.to_str().unwrap())]].concat()));
    }
    assert_eq!(objects.take_requests().pop().unwrap().headers["authorization"], "Bearer test");
}

#[test]
fn a_self_signed_certificate_is_trusted_only_if_it_is_named_and_for_this_host() {
    if !has_program("openssl") {
        return;
    }
    for (subject, is_for_this_host) in [
        ("/CN=server -addext subjectAltName=DNS:localhost", true),
        ("/O=team/CN=localhost", true),
        ("/CN=localhost.example -addext subjectAltName=DNS:other.example", false),
    ] {
        let (scratch, port) = (Repo::empty(), free_port());
        scratch.sh(&format!(
            "new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
            $new -addext basicConstraints=critical,CA:TRUE -subj {subject} -keyout key -out cert
            $new -addext basicConstraints=critical,CA:TRUE -subj {subject} -keyout other.key -out other"
        ));
        let plain = Objects::serve(|_, _| None).0;
        let arguments = ["-e", TLS_PROXY, &port.to_string(), plain.rsplit(':').next().unwrap()];
        let _server = Server::start(scratch.command("node", ".").args(arguments), port);
        let url = format!("https://localhost:{port}");
        for is_bucket in [false, true] {
            let naming = |file: &str| {
                let mut repo = if is_bucket { in_bucket(&url) } else { small_machine(&url, &[]) };
                repo.env("NODE_EXTRA_CA_CERTS", scratch.path(file));
                repo
            };
            naming("other").build().says("self-signed").says("NODE_EXTRA_CA_CERTS").says("1 dropped");
            match is_for_this_host {
                true => check_small(|| naming("cert")),
                false => _ = naming("cert").build().says("not valid for name").says("1 dropped"),
            }
        }
    }
}

#[test]
fn the_doctor_tells_a_bucket_that_denies_reads_from_one_that_hides_missing_keys() {
    let denial =
        |action| format!("<Error><Code>AccessDenied</Code><Message>not authorized: s3:{action}</Message></Error>");
    let denying =
        Objects::serve(move |_, it| (it.method != "PUT").then(|| (403, String::new(), denial("GetObject").into()))).0;
    for flags in ["", "--cache-remote-read-only"] {
        in_bucket(&denying).rage(&format!("doctor {flags}")).exits(1).says("read fails").says("not authorized");
    }
    in_bucket(&denying).rage("run build --cache-remote-read-only").succeeds().says("cannot download");
    let absent =
        Objects::serve(|_, _| Some((404, String::new(), b"<Error><Code>NoSuchBucket</Code></Error>".into()))).0;
    in_bucket(&absent).rage("doctor --cache-remote-read-only").exits(1).says("NoSuchBucket");
    let (hiding, _) = Objects::serve(move |objects, request| {
        let is_missing = request.method != "PUT" && !objects.kept.lock().unwrap().contains_key(&request.path);
        is_missing.then(|| (403, String::new(), denial("ListBucket").into()))
    });
    in_bucket(&hiding).build().never_says("warning");
    for flags in ["--cache-remote-read-only", ""] {
        in_bucket(&hiding).rage(&format!("doctor {flags}")).succeeds();
    }
}

#[test]
fn the_doctor_tries_the_remote() {
    let doctor = |url: &str, flags| small_machine(url, &[]).rage(&format!("doctor {flags}"));
    let (url, _) = Objects::serve(|_, _| None);
    doctor(&url, "--cache-remote-read-only").succeeds().says("not tried").says("holds no test object");
    doctor(&url, "").succeeds().says("it took a test").says("it gave the test").says("`trustScope`");
    let refusing = Objects::serve(|_, request| (request.method == "PUT").then(|| status(403))).0;
    doctor(&refusing, "").exits(1).says("write fails").says("403");
    doctor(&Objects::serve(|_, request| (request.method == "PUT").then(|| status(200))).0, "")
        .exits(1)
        .says("read fails");
    doctor(&format!("http://127.0.0.1:{}", free_port()), "").exits(1).says("reach fails");
}

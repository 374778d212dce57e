//! The authorities that are trusted beside the system's.

/// Variables that name a file of certificates, as Node and the AWS tools have them.
const BUNDLES: [&str; 2] = ["NODE_EXTRA_CA_CERTS", "AWS_CA_BUNDLE"];

/// Makes TLS usable, and gives the further certificates in a client's own type.
pub fn prepare<T, E>(
    from_der: impl Fn(&[u8]) -> Result<T, E>,
    from_pem_bundle: impl Fn(&[u8]) -> Result<Vec<T>, E>,
) -> Result<Vec<T>, String> {
    // It fails only if one is installed already.
    #[allow(deprecated, reason = "the other provider needs a far larger C build")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    // A slim container image has no certificates, and Node works there because it carries Mozilla's.
    let mozillas = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter().filter(|_| cfg!(target_os = "linux"));
    let mut roots: Vec<T> = mozillas.filter_map(|root| from_der(root).ok()).collect();
    for name in BUNDLES {
        // Node goes on without a file that it cannot read, so such a variable is often left set.
        if let Some(bundle) = std::env::var_os(name).and_then(|file| std::fs::read(file).ok()) {
            roots.extend(from_pem_bundle(&bundle).map_err(|_| format!("the certificates in {name} are damaged"))?);
        }
    }
    Ok(roots)
}

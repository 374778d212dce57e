//! The certificates that are trusted beside the system's.

use std::sync::Arc;

use reqwest::ClientBuilder;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    crypto::CryptoProvider,
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use rustls_platform_verifier::Verifier;

/// Variables that name a file of certificates, as Node, the AWS tools and OpenSSL have them.
const BUNDLES: [&str; 3] = ["NODE_EXTRA_CA_CERTS", "AWS_CA_BUNDLE", "SSL_CERT_FILE"];
/// The error for a server whose own certificate is that of an authority, as `openssl req -x509` makes it.
const IS_AUTHORITY: &str = "CaUsedAsEndEntity";
/// The DER form of the identifier of a subject's common name.
const COMMON_NAME: [u8; 5] = [6, 3, 0x55, 4, 3];

pub struct Trust {
    /// The certificates that the user has named.
    named: Vec<CertificateDer<'static>>,
}

impl Trust {
    /// Makes TLS usable, and reads the named certificates.
    pub fn load() -> Result<Self, String> {
        // It fails only if one is installed already.
        #[allow(deprecated, reason = "the other provider needs a far larger C build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut named = Vec::new();
        for name in BUNDLES {
            // Node goes on without a file that it cannot read, so such a variable is often left set.
            if let Some(bundle) = std::env::var_os(name).and_then(|file| std::fs::read(file).ok()) {
                for certificate in CertificateDer::pem_slice_iter(&bundle) {
                    let certificate = certificate.map_err(|_| format!("the certificates in {name} are damaged"))?;
                    // A system's bundle may hold an old certificate that the library refuses.
                    if RootCertStore::empty().add(certificate.clone()).is_ok() {
                        named.push(certificate);
                    }
                }
            }
        }
        Ok(Self { named })
    }

    pub fn roots(&self) -> impl Iterator<Item = CertificateDer<'static>> {
        // A slim container image has no certificates, and Node works there because it carries Mozilla's.
        let mozillas = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter().filter(|_| cfg!(target_os = "linux"));
        mozillas.chain(&self.named).cloned()
    }

    /// A client that trusts the system's authorities, those of [`Self::roots`], and a server whose own certificate
    /// the user has named.
    pub fn client(&self) -> Result<ClientBuilder, String> {
        let provider = CryptoProvider::get_default().ok_or("TLS is not set up")?;
        let builder = ClientConfig::builder_with_provider(provider.clone()).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| error.to_string())?;
        let usual = Verifier::new_with_extra_roots(self.roots(), provider.clone());
        let verifier = WithNamed { usual: usual.map_err(|error| error.to_string())?, named: self.named.clone() };
        let config = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)).with_no_client_auth();
        let client = reqwest::Client::builder().user_agent(concat!("rage/", env!("CARGO_PKG_VERSION")));
        Ok(client.tls_backend_preconfigured(config))
    }
}

/// Whether the usual rules may have refused a server only for being self-signed.
pub fn may_be_self_signed(cause: &str) -> bool {
    cause.contains(IS_AUTHORITY) || cause.contains("not valid for name")
}

/// A cause, with what to do if it is about a certificate that is not trusted.
pub fn explained(cause: String) -> String {
    if cause.contains(IS_AUTHORITY) {
        "its certificate is self-signed; to trust it, name its file in NODE_EXTRA_CA_CERTS".to_owned()
    } else if cause.contains("UnknownIssuer") {
        format!("{cause}; name its authority's certificate in NODE_EXTRA_CA_CERTS")
    } else {
        cause
    }
}

#[derive(Debug)]
struct WithNamed {
    usual: Verifier,
    named: Vec<CertificateDer<'static>>,
}

/// Whether a certificate's subject has the host as its common name. Node and curl accept that in a self-signed one.
fn has_common_name(certificate: &CertificateDer, host: &ServerName) -> bool {
    let (mut store, host) = (RootCertStore::empty(), host.to_str());
    let is_host = |field: &[u8]| match field.strip_prefix(&COMMON_NAME) {
        Some([_tag, length, name @ ..]) => {
            usize::from(*length) == host.len() && name.eq_ignore_ascii_case(host.as_bytes())
        }
        _ => false,
    };
    store.add(certificate.clone()).is_ok()
        && store.roots[0].subject.windows(COMMON_NAME.len() + 2 + host.len()).any(is_host)
}

impl ServerCertVerifier for WithNamed {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        host: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let error = match self.usual.verify_server_cert(certificate, intermediates, host, ocsp, now) {
            Err(error) if self.named.contains(certificate) => error,
            verdict => return verdict,
        };
        // The dates are checked before either of these, so an expired certificate stays refused.
        let is_about_name = matches!(
            error,
            Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. }
            )
        );
        if !is_about_name && !error.to_string().contains(IS_AUTHORITY) {
            return Err(error);
        }
        match verify_server_name(&ParsedCertificate::try_from(certificate)?, host) {
            Err(error) if !has_common_name(certificate, host) => Err(error),
            _ => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

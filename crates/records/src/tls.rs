//! TLS for every connection that a station makes. The server is always verified.

use std::path::Path;
use std::sync::Arc;

use nitpick_spec::document::{Problem, read_file};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

const MOST_BYTES: u64 = 4 << 20;
const CURE: &str = "name a PEM file with the certificate of the authority that signed the server's";

/// Those of a PEM file or, without one, the system's.
pub(crate) fn authorities(file: Option<&Path>) -> Result<Vec<CertificateDer<'static>>, Problem> {
    let Some(path) = file else {
        return Ok(rustls_native_certs::load_native_certs().certs);
    };
    let found: Result<Vec<_>, _> =
        CertificateDer::pem_slice_iter(&read_file(path, MOST_BYTES)?).collect();
    found
        .ok()
        .filter(|found| !found.is_empty())
        .ok_or_else(|| Problem::new(path.display(), "it holds no certificate", CURE))
}

pub(crate) fn config(file: Option<&Path>) -> Result<ClientConfig, Problem> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(authorities(file)?);
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| Problem::new("TLS", error, CURE))?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

#[allow(
    deprecated,
    reason = "it has no post-quantum key exchange; the provider that has is a large C library to build"
)]
pub(crate) fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

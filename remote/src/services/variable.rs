//! Variables that hold a service's settings.

/// A variable's value. CI gives a secret that a job may not have as an empty one, which counts as unset.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

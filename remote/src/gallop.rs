//! Finds the end of a row of numbered objects with few requests, by doubling and then halving.

/// The number of a free place that follows a taken one. `None` if `is_taken` gives up, or never says no.
pub fn first_free(is_taken: impl Fn(u32) -> Option<bool>) -> Option<u32> {
    let mut low = 0;
    let mut high = 0;
    while is_taken(high)? {
        (low, high) = (high + 1, Some(high * 2 + 1).filter(|next| *next < 1 << 24)?);
    }
    while low < high {
        let middle = (low + high) / 2;
        if is_taken(middle)? { low = middle + 1 } else { high = middle }
    }
    Some(high)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_end_is_found_and_an_endless_list_is_not_followed() {
        for count in 0..70 {
            assert_eq!(super::first_free(|slot| Some(slot < count)), Some(count));
        }
        assert_eq!(super::first_free(|_| Some(true)), None);
    }
}

//! Joins Mach-O images into one universal file. The build script uses it, as a cross build has no `lipo`.

/// Pages are 16 KiB on arm64.
const ALIGNMENT: u32 = 14;

pub fn join(images: &[Vec<u8>]) -> Vec<u8> {
    let (mut header, mut file) = (vec![0xcafe_babe, images.len() as u32], vec![0]);
    for image in images {
        let word = |at: usize| u32::from_le_bytes([image[at], image[at + 1], image[at + 2], image[at + 3]]);
        file.resize(file.len().next_multiple_of(1 << ALIGNMENT), 0);
        header.extend([word(4), word(8), file.len() as u32, image.len() as u32, ALIGNMENT]);
        file.extend(image);
    }
    file.splice(..header.len() * 4, header.iter().flat_map(|word| word.to_be_bytes()));
    file
}

//! Reads from a macOS program's headers whether dyld would load the library into it.
//!
//! dyld ignores the variable for some programs, and ends others that it cannot load the library into.

use bstr::ByteSlice;
use object::{
    Endianness::Little,
    macho::{self, MachHeader64},
    read::macho::{FatArch, MachHeader, MachOFatFile32, MachOFatFile64, Segment},
};

type Header = MachHeader64<object::Endianness>;

// From xnu's `cs_blobs.h`.
const CODE_DIRECTORY: u32 = 0xfade_0c02;
const ENTITLEMENTS: u32 = 0xfade_7171;
const CS_RESTRICT: u32 = 0x800;
const CS_REQUIRE_LV: u32 = 0x2000;
const CS_RUNTIME: u32 = 0x1_0000;

/// Why a program must be started without the library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Obstacle {
    #[error("is for a processor that this build of rage has no library for")]
    Processor,
    #[error("is arm64e code")]
    Arm64e,
    #[error("is signed as a part of the system")]
    System,
    #[error("is restricted")]
    Restricted,
    #[error("is hardened against inserted libraries")]
    Hardened,
    #[error("has headers that cannot be read")]
    Unreadable,
}

/// The 64-bit images in a file, each with its processor. Any other kind of file has none.
pub fn images(file: &[u8]) -> Vec<(u32, &[u8])> {
    fn parts<'a>(file: &'a [u8], parts: &[impl FatArch]) -> Vec<&'a [u8]> {
        parts.iter().filter_map(|part| part.data(file).ok()).collect()
    }
    let all = (MachOFatFile32::parse(file).map(|fat| parts(file, fat.arches())))
        .or_else(|_| MachOFatFile64::parse(file).map(|fat| parts(file, fat.arches())))
        .unwrap_or_else(|_| vec![file]);
    all.into_iter().filter_map(|image| Some((Header::parse(image, 0).ok()?.cputype(Little), image))).collect()
}

/// `None` also for a file that is no Mach-O program.
///
/// The kernel prefers the image for the parent's processor, and the parent has loaded the library. So any image whose
/// processor the library has may be the one to run.
pub fn obstacle(program: &[u8], library_processors: &[u32]) -> Option<Obstacle> {
    let mut images = images(program);
    (!images.is_empty()).then_some(())?;
    images.retain(|(processor, _)| library_processors.contains(processor));
    let mut obstacles = images.iter().map(|(_, image)| image_obstacle(image).unwrap_or(Some(Obstacle::Unreadable)));
    if images.is_empty() { Some(Obstacle::Processor) } else { obstacles.find_map(|obstacle| obstacle) }
}

/// The outer `None` is for an image that cannot be read.
fn image_obstacle(image: &[u8]) -> Option<Option<Obstacle>> {
    let header = Header::parse(image, 0).ok()?;
    let subtype = header.cpusubtype(Little) & !macho::CPU_SUBTYPE_MASK;
    if header.cputype(Little) == macho::CPU_TYPE_ARM64 && subtype == macho::CPU_SUBTYPE_ARM64E {
        return Some(Some(Obstacle::Arm64e));
    }
    let mut obstacle = None;
    let mut commands = header.load_commands(Little, image, 0).ok()?;
    while let Some(command) = commands.next().ok()? {
        if command.segment_64().ok()?.is_some_and(|(segment, _)| segment.name() == b"__RESTRICT") {
            obstacle = Some(Obstacle::Restricted);
        } else if command.cmd() == macho::LC_CODE_SIGNATURE {
            let place: &macho::LinkeditDataCommand<object::Endianness> = command.data().ok()?;
            obstacle = obstacle.or(signature_obstacle(image.get(place.dataoff.get(Little) as usize..)?)?);
        }
    }
    Some(obstacle)
}

fn signature_obstacle(signature: &[u8]) -> Option<Option<Obstacle>> {
    let number = |bytes: &[u8], at: usize| Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?));
    let (mut flags, mut platform, mut entitlements) = (0, 0, &[][..]);
    for index in 0..number(signature, 8)? as usize {
        let blob = signature.get(number(signature, 16 + 8 * index)? as usize..)?;
        let blob = blob.get(..number(blob, 4)? as usize)?;
        match number(blob, 0)? {
            CODE_DIRECTORY => (flags, platform) = (flags | number(blob, 12)?, platform | blob.get(38)?),
            ENTITLEMENTS => entitlements = blob,
            _ => {}
        }
    }
    let is_entitled = |name: &str| {
        let value = entitlements.split_once_str(&format!("<key>com.apple.security.cs.{name}</key>"));
        value.is_some_and(|(_, rest)| rest.trim_ascii_start().starts_with(b"<true"))
    };
    let refuses_library = flags & (CS_RUNTIME | CS_REQUIRE_LV) != 0 && !is_entitled("disable-library-validation");
    let ignores_variable = flags & CS_RUNTIME != 0 && !is_entitled("allow-dyld-environment-variables");
    let obstacles = [
        (platform != 0, Obstacle::System),
        (flags & CS_RESTRICT != 0, Obstacle::Restricted),
        (refuses_library || ignores_variable, Obstacle::Hardened),
    ];
    Some(obstacles.into_iter().find_map(|(applies, obstacle)| applies.then_some(obstacle)))
}

#[cfg(test)]
mod tests;

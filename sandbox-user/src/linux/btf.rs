//! Finds the running kernel's structure offsets in its BTF.
//!
//! aya keeps members private, and building every type takes ten times as long as this one scan for a dozen names.

use rage_sandbox_event::Layout;

const STRUCT: u32 = 4;
const UNION: u32 = 5;

struct Btf<'a> {
    types: &'a [u8],
    strings: &'a [u8],
    /// Where each type starts, by id less one.
    starts: Vec<usize>,
    structs: foldhash::HashMap<&'a [u8], usize>,
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_ne_bytes(*bytes.get(at..)?.first_chunk()?))
}

impl<'a> Btf<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let section = |at| {
            let start = word(bytes, 4)? as usize + word(bytes, at)? as usize;
            bytes.get(start..start + word(bytes, at + 4)? as usize)
        };
        let mut btf = Self { types: section(8)?, strings: section(16)?, starts: Vec::new(), structs: <_>::default() };
        let mut at = 0;
        while at < btf.types.len() {
            let (kind, count) = btf.kind_and_count(at)?;
            btf.starts.push(at);
            if kind == STRUCT {
                let name = btf.name(at)?;
                btf.structs.entry(name).or_insert(at);
            }
            at += 12
                + match kind {
                    1 | 14 | 17 => 4,
                    3 => 12,
                    STRUCT | UNION | 15 | 19 => 12 * count,
                    6 | 13 => 8 * count,
                    2 | 7..=12 | 16 | 18 => 0,
                    _ => return None,
                };
        }
        Some(btf)
    }

    fn kind_and_count(&self, at: usize) -> Option<(u32, usize)> {
        let info = word(self.types, at + 4)?;
        Some((info >> 24 & 0x1f, info as usize & 0xffff))
    }

    /// The name of the type or member that starts at `at`.
    fn name(&self, at: usize) -> Option<&'a [u8]> {
        self.strings.get(word(self.types, at)? as usize..)?.split(|byte| *byte == 0).next()
    }

    /// A member's offset in bytes, looking inside unnamed unions and structures too.
    fn member(&self, at: usize, name: &str, depth: u8) -> Option<u64> {
        let (STRUCT | UNION, count) = self.kind_and_count(at)? else { return None };
        (0..count).map(|index| at + 12 + 12 * index).find_map(|member| {
            let offset = u64::from(word(self.types, member + 8)? & 0xff_ffff) / 8;
            match self.name(member)? {
                b"" => {
                    let inner = *self.starts.get((word(self.types, member + 4)? as usize).checked_sub(1)?)?;
                    Some(offset + self.member(inner, name, depth.checked_sub(1)?)?)
                }
                found => (found == name.as_bytes()).then_some(offset),
            }
        })
    }

    fn offset(&self, structure: &str, name: &str) -> Result<u64, String> {
        let found = self.structs.get(structure.as_bytes()).and_then(|at| self.member(*at, name, 8));
        found.ok_or_else(|| format!("this kernel's struct {structure} has no {name}"))
    }
}

pub fn layout(bytes: &[u8], secret: u64) -> Result<Layout, String> {
    let btf = Btf::parse(bytes).ok_or("the kernel's BTF is in an unknown format")?;
    let of = |structure, name| btf.offset(structure, name);
    let thread_info = of("task_struct", "thread_info")?;
    let sock_common = of("sock", "__sk_common")?;
    let ctime = match of("inode", "i_ctime").or_else(|_| of("inode", "__i_ctime")) {
        Ok(timespec) => [timespec, timespec + 8],
        Err(_) => [of("inode", "i_ctime_sec")?, of("inode", "i_ctime_nsec")?],
    };
    let (regs_number, regs_arguments, task_compat, compat_bit) = if cfg!(target_arch = "x86_64") {
        const TS_COMPAT: u64 = 2;
        let [a, b, c, d, e, f] = ["di", "si", "dx", "r10", "r8", "r9"].map(|register| of("pt_regs", register));
        (of("pt_regs", "orig_ax")?, [a?, b?, c?, d?, e?, f?], of("thread_info", "status")?, TS_COMPAT)
    } else {
        const TIF_32BIT: u64 = 1 << 22;
        let arguments = [of("pt_regs", "orig_x0")?, 8, 16, 24, 32, 40];
        (of("pt_regs", "syscallno")?, arguments, of("thread_info", "flags")?, TIF_32BIT)
    };
    Ok(Layout {
        secret,
        prctl_number: libc::SYS_prctl as u64,
        regs_number,
        regs_arguments,
        task_compat: thread_info + task_compat,
        compat_bit,
        task_fs: of("task_struct", "fs")?,
        task_files: of("task_struct", "files")?,
        task_mm: of("task_struct", "mm")?,
        task_tgid: of("task_struct", "tgid")?,
        task_thread_pid: of("task_struct", "thread_pid")?,
        pid_level: of("pid", "level")?,
        pid_numbers: of("pid", "numbers")?,
        fs_root: of("fs_struct", "root")?,
        fs_pwd: of("fs_struct", "pwd")?,
        files_fdt: of("files_struct", "fdt")?,
        fdtable_max_fds: of("fdtable", "max_fds")?,
        fdtable_fd: of("fdtable", "fd")?,
        file_path: of("file", "f_path")?,
        file_mode: of("file", "f_mode")?,
        file_private_data: of("file", "private_data")?,
        file_inode: of("file", "f_inode")?,
        inode_private: of("inode", "i_private")?,
        inode_ctime_seconds: ctime[0],
        inode_ctime_nanoseconds: ctime[1],
        dentry_parent: of("dentry", "d_parent")?,
        dentry_name: of("dentry", "d_name")? + of("qstr", "name")?,
        dentry_hashed: of("dentry", "d_hash")? + of("hlist_bl_node", "pprev")?,
        vfsmount_root: of("vfsmount", "mnt_root")?,
        mount_mnt: of("mount", "mnt")?,
        mount_parent: of("mount", "mnt_parent")?,
        mount_mountpoint: of("mount", "mnt_mountpoint")?,
        mm_exe_file: of("mm_struct", "exe_file")?,
        mm_arg_start: of("mm_struct", "arg_start")?,
        mm_arg_end: of("mm_struct", "arg_end")?,
        binprm_filename: of("linux_binprm", "filename")?,
        binprm_interp: of("linux_binprm", "interp")?,
        socket_sk: of("socket", "sk")?,
        sock_family: sock_common + of("sock_common", "skc_family")?,
        sock_port: sock_common + of("sock_common", "skc_num")?,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn nonsense_is_refused(types in prop::collection::vec(0..6u8, 0..200)) {
            let header = [0, 24, 0, types.len() as u32, 0, types.len() as u32].map(u32::to_ne_bytes).concat();
            prop_assert!(super::layout(&[header, types].concat(), 0).is_err());
        }
    }
}

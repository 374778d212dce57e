//! The TCP ports on which processes listen.

use std::collections::BTreeSet;

use windows_sys::Win32::{
    Foundation::{ERROR_INSUFFICIENT_BUFFER, NO_ERROR},
    NetworkManagement::IpHelper::{
        GetExtendedTcpTable, MIB_TCP6ROW_OWNER_PID, MIB_TCPROW_OWNER_PID, TCP_TABLE_OWNER_PID_LISTENER,
    },
    Networking::WinSock::{AF_INET, AF_INET6},
};

/// Where a row of one address family's table has its fields, in 32-bit words.
struct Layout {
    family: u16,
    length: usize,
    port: usize,
    process: usize,
}

macro_rules! layout {
    ($family:expr, $row:ty) => {
        Layout {
            family: $family,
            length: size_of::<$row>() / 4,
            port: std::mem::offset_of!($row, dwLocalPort) / 4,
            process: std::mem::offset_of!($row, dwOwningPid) / 4,
        }
    };
}

pub fn listening(processes: &[u32]) -> BTreeSet<u16> {
    let mut ports = BTreeSet::new();
    for layout in [layout!(AF_INET, MIB_TCPROW_OWNER_PID), layout!(AF_INET6, MIB_TCP6ROW_OWNER_PID)] {
        let table = table(layout.family);
        let Some((count, rows)) = table.split_first() else { continue };
        let rows = rows.chunks_exact(layout.length).take(*count as usize);
        let own = rows.filter(|row| processes.contains(&row[layout.process]));
        ports.extend(own.map(|row| u16::from_be(row[layout.port] as u16)));
    }
    ports
}

/// The number of rows, and then the rows. It is empty on a failure.
fn table(family: u16) -> Vec<u32> {
    let mut size = 16 << 10;
    loop {
        let mut table = vec![0u32; (size as usize).div_ceil(4)];
        let place = table.as_mut_ptr().cast();
        // SAFETY: the call writes at most `size` bytes, for which the table has room.
        match unsafe { GetExtendedTcpTable(place, &mut size, 0, family.into(), TCP_TABLE_OWNER_PID_LISTENER, 0) } {
            NO_ERROR => return table,
            ERROR_INSUFFICIENT_BUFFER => {}
            _ => return Vec::new(),
        }
    }
}

//! Linux's `/dev/fbN`.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

use crate::pattern::{Framebuffer, Layout};

/// `fb_fix_screeninfo`, whose layout follows the size of a C long.
#[repr(C)]
#[derive(Default)]
pub struct Fixed {
    id: [u8; 16],
    memory: std::ffi::c_ulong,
    memory_length_to_visual: [u32; 4],
    steps: [u16; 3],
    line_length: u32,
    mmio: std::ffi::c_ulong,
    mmio_length_and_accelerator: [u32; 2],
    capabilities: [u16; 3],
}

nix::ioctl_read_bad!(variable_info, 0x4600, [u32; 40]);
nix::ioctl_read_bad!(fixed_info, 0x4602, Fixed);
nix::ioctl_write_int_bad!(blank, 0x4611);

pub(crate) struct Device {
    file: File,
    layout: Layout,
    first_byte: u64,
}

impl Device {
    pub fn open(path: &str) -> io::Result<Self> {
        let file = File::options().read(true).write(true).open(path)?;
        let (mut info, mut fixed) = ([0; 40], Fixed::default());
        // SAFETY: each call fills the one structure it is given, and both have the kernel's size.
        unsafe {
            variable_info(file.as_raw_fd(), &raw mut info)?;
            fixed_info(file.as_raw_fd(), &raw mut fixed)?;
        }
        let fields = [8, 11, 14].map(|at| (info[at], info[at + 1]));
        let is_true_colour = fixed.memory_length_to_visual[3] == 2
            && fields
                .iter()
                .all(|&(lowest, bits)| bits <= 16 && lowest + bits <= 32);
        if !is_true_colour || ![16, 24, 32].contains(&info[6]) || fixed.line_length == 0 {
            return Err(io::Error::other(
                "not a true-colour mode of 16, 24 or 32 bits",
            ));
        }
        let (bytes_per_pixel, bytes_per_row) = (info[6] as usize / 8, fixed.line_length as usize);
        let first_byte =
            u64::from(info[5]) * bytes_per_row as u64 + u64::from(info[4]) * bytes_per_pixel as u64;
        Ok(Self {
            file,
            layout: Layout {
                size: [info[0], info[1]],
                bytes_per_pixel,
                bytes_per_row,
                fields,
            },
            first_byte,
        })
    }
}

impl Framebuffer for Device {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn write(&mut self, rows: &[u8]) -> io::Result<()> {
        self.file.write_all_at(rows, self.first_byte)
    }

    fn set_blank(&mut self, off: bool) -> io::Result<()> {
        // SAFETY: the argument is a plain number.
        match unsafe { blank(self.file.as_raw_fd(), if off { 4 } else { 0 }) } {
            // Not every driver can blank; the picture is black either way.
            Ok(_) | Err(nix::Error::EINVAL) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }
}

//! The controls of Linux's `/dev/usbtmcN`, as `linux/usb/tmc.h` numbers them.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::time::Duration;

const GROUP: u8 = 91;

nix::ioctl_none!(clear_device, GROUP, 2);
nix::ioctl_write_ptr!(set_milliseconds, GROUP, 10, u32);

pub(super) fn set_time_out(device: &File, patience: Duration) -> nix::Result<()> {
    let milliseconds = patience.as_millis() as u32;
    // SAFETY: the descriptor is open, and the kernel only reads the one number.
    unsafe { set_milliseconds(device.as_raw_fd(), &milliseconds) }.map(drop)
}

pub(super) fn clear(device: &File) -> nix::Result<()> {
    // SAFETY: the descriptor is open, and the call has no argument.
    unsafe { clear_device(device.as_raw_fd()) }.map(drop)
}

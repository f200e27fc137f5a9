//! What differs between operating systems.

#[cfg(target_os = "linux")]
mod fbdev;
#[cfg(target_os = "linux")]
mod tmc;

use std::fs::File;
use std::io;
use std::time::Duration;

use serialport::SerialPortBuilder;

use crate::pattern::Framebuffer;

/// Keeps a child process out of reach of the terminal's Ctrl-C.
pub(crate) fn detach(command: &mut std::process::Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    {
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
        std::os::windows::process::CommandExt::creation_flags(command, CREATE_NEW_PROCESS_GROUP);
    }
}

/// Has the kernel end a child if this process is killed. An orphan would keep its instrument.
pub(crate) fn end_with_us(_command: &mut std::process::Command) {
    #[cfg(target_os = "linux")]
    // SAFETY: between fork and exec this makes one system call, and allocates nothing.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(_command, || {
            Ok(nix::sys::prctl::set_pdeathsig(
                nix::sys::signal::Signal::SIGKILL,
            )?)
        });
    }
}

/// Ends a child that was [`detach`]ed, and all that it has started.
pub(crate) fn end_group(leader: u32) {
    #[cfg(unix)]
    let _ = nix::sys::signal::killpg(
        nix::unistd::Pid::from_raw(leader as i32),
        nix::sys::signal::Signal::SIGKILL,
    );
    #[cfg(windows)]
    let _ = std::process::Command::new("taskkill")
        .args(["/F", "/T", "/PID", &leader.to_string()])
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::null())
        .spawn();
}

/// The bench has a lock of its own. A terminal's would outlive a killed process and shut the guardian out.
pub(crate) fn shared(port: SerialPortBuilder) -> SerialPortBuilder {
    #[cfg(unix)]
    let port = port.exclusive(false);
    port
}

/// The listing panics where sysfs has no tty class, as in some containers.
pub(crate) fn can_list_ports() -> bool {
    !cfg!(target_os = "linux") || std::path::Path::new("/sys/class/tty").exists()
}

#[cfg(target_os = "linux")]
pub(crate) fn framebuffer(device: &str) -> io::Result<Box<dyn Framebuffer>> {
    Ok(Box::new(fbdev::Device::open(device)?))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn framebuffer(_: &str) -> io::Result<Box<dyn Framebuffer>> {
    Err(io::ErrorKind::Unsupported.into())
}

/// An older kernel has no such call, and keeps its own time-out.
pub(crate) fn set_usbtmc_time_out(_device: &File, _patience: Duration) {
    #[cfg(target_os = "linux")]
    tmc::set_time_out(_device, _patience).ok();
}

/// An instrument that does not answer may refuse this too, and must still be sent its commands.
pub(crate) fn clear_usbtmc(_device: &File) {
    #[cfg(target_os = "linux")]
    tmc::clear(_device).ok();
}

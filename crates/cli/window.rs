//! A pattern, full screen on one monitor and pixel for pixel.

use std::num::NonZeroU32;
use std::rc::Rc;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use nitpick_spec::Picture;
use nitpick_spec::profile::Panel;
use softbuffer::{Context, Surface};
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::monitor::MonitorHandle;
use winit::window::{Fullscreen, Window, WindowId, WindowLevel};

use crate::platform::keep_awake;

/// How often requests and the monitor are looked at.
const GLANCE: Duration = Duration::from_millis(5);
const WATCH: Duration = Duration::from_millis(500);
/// A window manager has this long to give the window the whole monitor.
const GROWTH: Duration = Duration::from_secs(5);

/// A pattern to show, or `None` to say again that the last is up.
pub type Request = Option<Picture>;

/// Each monitor's name and its size in pixels.
pub fn monitors() -> Result<Vec<(String, [u32; 2])>, String> {
    struct Census(Vec<(String, [u32; 2])>);
    impl ApplicationHandler for Census {
        fn resumed(&mut self, events: &ActiveEventLoop) {
            self.0.extend(
                events
                    .available_monitors()
                    .map(|monitor| (monitor.name().unwrap_or_default(), monitor.size().into())),
            );
            events.exit();
        }

        fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, _: WindowEvent) {}
    }
    let mut census = Census(Vec::new());
    event_loop()?
        .run_app(&mut census)
        .map_err(|error| error.to_string())?;
    Ok(census.0)
}

/// The place among `names` of the monitor with this number, from 1, or this name.
fn choose(choice: &str, names: &[String]) -> Result<usize, String> {
    if let Ok(number) = choice.parse::<usize>() {
        if !(1..=names.len()).contains(&number) {
            return Err(format!(
                "there is no monitor {number}, only {}",
                names.len()
            ));
        }
        return Ok(number - 1);
    }
    let places = (0..names.len()).filter(|&place| names[place].eq_ignore_ascii_case(choice));
    match Vec::from_iter(places)[..] {
        [place] => Ok(place),
        [] => Err(format!(
            "there is no monitor {choice}, only {}",
            names.join(", ")
        )),
        _ => Err(format!("several monitors are called {choice}")),
    }
}

fn event_loop() -> Result<EventLoop<()>, String> {
    // winit panics where a library of the keyboard's is missing.
    match std::panic::catch_unwind(EventLoop::new) {
        Ok(Ok(events)) => Ok(events),
        Ok(Err(_)) => Err("there is no display, or one of its libraries is missing".to_owned()),
        Err(_) => {
            Err("a library of the display is missing; on X11, install libxkbcommon-x11".to_owned())
        }
    }
}

/// Shows `first`, then each request until there can be no more. `shown` hears the monitor's description each time a
/// pattern is up. An error says why the window could not be had, or was lost.
pub fn show(
    panel: &Panel,
    monitor: &str,
    first: Picture,
    requests: Receiver<Request>,
    shown: impl FnMut(&str),
) -> Result<(), String> {
    let now = Instant::now();
    let mut viewer = Viewer {
        panel,
        choice: monitor,
        pattern: first,
        requests,
        shown,
        open: None,
        is_due: true,
        is_whole: false,
        began: now,
        watched: now,
        outcome: Ok(()),
    };
    event_loop()?
        .run_app(&mut viewer)
        .map_err(|error| error.to_string())?;
    viewer.outcome
}

struct Open {
    monitor: MonitorHandle,
    surface: Surface<Rc<Window>, Rc<Window>>,
}

struct Viewer<'a, F> {
    panel: &'a Panel,
    /// The monitor's number, from 1, or its name.
    choice: &'a str,
    pattern: Picture,
    requests: Receiver<Request>,
    shown: F,
    open: Option<Open>,
    /// A request has yet to be answered.
    is_due: bool,
    /// The window has had the monitor's size.
    is_whole: bool,
    began: Instant,
    watched: Instant,
    outcome: Result<(), String>,
}

impl<F: FnMut(&str)> Viewer<'_, F> {
    fn size(&self) -> PhysicalSize<u32> {
        PhysicalSize::new(self.panel.columns, self.panel.rows)
    }

    /// The monitor, while it is there and has the panel's size.
    fn monitor(&self, events: &ActiveEventLoop) -> Result<MonitorHandle, String> {
        let all: Vec<MonitorHandle> = events.available_monitors().collect();
        let choice = self.choice;
        let found = match &self.open {
            Some(open) => all
                .iter()
                .find(|monitor| **monitor == open.monitor)
                .ok_or(format!("monitor {choice} has gone"))?,
            None => {
                let names = Vec::from_iter(all.iter().map(|own| own.name().unwrap_or_default()));
                &all[choose(choice, &names)?]
            }
        };
        let (own, wanted) = (found.size(), self.size());
        if own != wanted {
            return Err(format!(
                "monitor {choice} is {}x{}, and the panel {}x{}",
                own.width, own.height, wanted.width, wanted.height
            ));
        }
        Ok(found.clone())
    }

    fn create(&mut self, events: &ActiveEventLoop) -> Result<(), String> {
        let monitor = self.monitor(events)?;
        // The place and the size are for an X server with no window manager. The keyboard stays with the terminal.
        let attributes = Window::default_attributes()
            .with_title("nitpick")
            .with_decorations(false)
            .with_active(false)
            .with_window_level(WindowLevel::AlwaysOnTop)
            .with_position(monitor.position())
            .with_inner_size(self.size())
            .with_fullscreen(Some(Fullscreen::Borderless(Some(monitor.clone()))));
        let window = Rc::new(
            events
                .create_window(attributes)
                .map_err(|error| error.to_string())?,
        );
        window.set_cursor_visible(false);
        let surface =
            Context::new(window.clone()).and_then(|context| Surface::new(&context, window));
        self.open = Some(Open {
            monitor,
            surface: surface.map_err(|error| error.to_string())?,
        });
        keep_awake();
        Ok(())
    }

    fn draw(&mut self) -> Result<(), String> {
        let (Some(open), Some(width), Some(height)) = (
            &mut self.open,
            NonZeroU32::new(self.panel.columns),
            NonZeroU32::new(self.panel.rows),
        ) else {
            return Ok(());
        };
        open.surface
            .resize(width, height)
            .map_err(|error| error.to_string())?;
        let mut buffer = open
            .surface
            .buffer_mut()
            .map_err(|error| error.to_string())?;
        for (word, [red, green, blue]) in buffer.iter_mut().zip(self.pattern.pixels(self.panel)) {
            *word = u32::from_be_bytes([0, red, green, blue]);
        }
        buffer.present().map_err(|error| error.to_string())
    }

    /// `false` once there can be no more requests.
    fn attend(&mut self, events: &ActiveEventLoop) -> Result<bool, String> {
        if !self.is_due {
            match self.requests.try_recv() {
                Ok(request) => {
                    self.is_due = true;
                    if let Some(pattern) = request {
                        self.pattern = pattern;
                        self.draw()?;
                    }
                }
                Err(TryRecvError::Disconnected) => return Ok(false),
                Err(TryRecvError::Empty) if self.watched.elapsed() < WATCH => return Ok(true),
                Err(TryRecvError::Empty) => keep_awake(),
            }
        }
        self.watched = Instant::now();
        let monitor = self.monitor(events)?;
        let Some(window) = self.open.as_ref().map(|open| open.surface.window()) else {
            return Ok(true);
        };
        if window.inner_size() != self.size()
            || window.is_minimized() == Some(true)
            || window.current_monitor().is_some_and(|own| own != monitor)
        {
            if self.is_whole || self.began.elapsed() > GROWTH {
                return Err(format!("the window does not fill monitor {}", self.choice));
            }
            return Ok(true);
        }
        if !std::mem::replace(&mut self.is_whole, true) {
            self.draw()?;
        }
        if std::mem::take(&mut self.is_due) {
            (self.shown)(&format!(
                "monitor {} ({}), {}x{}",
                self.choice,
                monitor.name().unwrap_or_default(),
                self.panel.columns,
                self.panel.rows
            ));
        }
        Ok(true)
    }

    fn go_on_if(&mut self, events: &ActiveEventLoop, outcome: Result<bool, String>) {
        if outcome != Ok(true) && !events.exiting() {
            self.outcome = outcome.map(drop);
            events.exit();
        }
    }
}

impl<F: FnMut(&str)> ApplicationHandler for Viewer<'_, F> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        let created = self.create(events);
        self.go_on_if(events, created.map(|()| true));
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let outcome = match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => {
                Err("the window was closed".to_owned())
            }
            WindowEvent::Occluded(true) if self.is_whole => {
                Err("the window was covered".to_owned())
            }
            WindowEvent::RedrawRequested => self.draw(),
            _ => Ok(()),
        };
        self.go_on_if(events, outcome.map(|()| true));
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if !events.exiting() {
            let outcome = self.attend(events);
            self.go_on_if(events, outcome);
        }
        events.set_control_flow(ControlFlow::wait_duration(GLANCE));
    }
}

#[test]
fn a_monitor_is_found_by_its_name_wherever_it_is_listed() {
    let names = ["HDMI-10", "HDMI-1", "DP", "DP"].map(str::to_owned);
    assert_eq!(choose("hdmi-1", &names), Ok(1));
    assert_eq!(choose("4", &names), Ok(3));
    for wrong in ["0", "5", "HDMI", "DP"] {
        assert!(choose(wrong, &names).is_err(), "{wrong}");
    }
}

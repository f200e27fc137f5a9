//! A log that is packed as `NAME.xz`. It goes by its plain name everywhere, so that packing changes no record.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use liblzma::read::{XzDecoder, XzEncoder};
use liblzma::stream::{CONCATENATED, Check, Filters, LzmaOptions, Stream};
use nitpick_spec::document::{Problem, read_file};

const ENDING: &str = "xz";
const MAGIC: &[u8] = b"\xFD7zXZ\0";
/// An hour's run of six rails logs about 10 MB.
const MOST_BYTES: u64 = 1 << 30;
/// Enough to unpack what `xz -9` has packed.
const MOST_MEMORY: u64 = 128 << 20;
const DICTIONARY_BYTES: u32 = 1 << 20;
/// A log that the quick setting leaves larger than this gets the thorough one, which takes ten times as long.
const SMALL_ENOUGH: usize = 36_000;

fn packed_name(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{ENDING}"));
    name.into()
}

/// The name that a log had before it was packed.
pub fn plain_name(path: &Path) -> PathBuf {
    let is_packed = path.extension().is_some_and(|ending| ending == ENDING);
    if is_packed {
        path.with_extension("")
    } else {
        path.to_owned()
    }
}

/// The file that holds the log of this name.
pub fn on_disk(path: &Path) -> PathBuf {
    let is_packed = !path.exists() && packed_name(path).exists();
    if is_packed {
        packed_name(path)
    } else {
        path.to_owned()
    }
}

fn unpacker<R: Read>(packed: R) -> io::Result<XzDecoder<R>> {
    Ok(XzDecoder::new_stream(
        packed,
        Stream::new_stream_decoder(MOST_MEMORY, CONCATENATED)?,
    ))
}

/// A log's text, packed or not.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    // In this order, since it may be packed between the two.
    let bytes = read_file(path, MOST_BYTES).or_else(|_| read_file(&on_disk(path), MOST_BYTES))?;
    if !bytes.starts_with(MAGIC) {
        return Ok(bytes);
    }
    let mut text = Vec::new();
    let cause = match unpacker(&bytes[..])
        .and_then(|unpacker| unpacker.take(MOST_BYTES + 1).read_to_end(&mut text))
    {
        Ok(length) if length as u64 <= MOST_BYTES => return Ok(text),
        Ok(_) => format!(
            "unpacked, it is larger than the limit of {} MiB",
            MOST_BYTES >> 20
        ),
        Err(error) => format!("the packed log is corrupted: {error}"),
    };
    Err(Problem::new(
        path.display(),
        cause,
        "restore it from a backup; it is no evidence as it is",
    ))
}

/// As much of a log's first line as can be read, up to `most` bytes.
pub fn first_line(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let (mut file, mut line) = (BufReader::new(File::open(on_disk(path))?), Vec::new());
    let text: Box<dyn Read> = if file.fill_buf()?.starts_with(MAGIC) {
        Box::new(unpacker(file)?)
    } else {
        Box::new(file)
    };
    BufReader::new(text.take(most)).read_until(b'\n', &mut line)?;
    Ok(line)
}

fn squeeze(text: &[u8], is_thorough: bool) -> io::Result<Vec<u8>> {
    let mut options = LzmaOptions::new_preset(if is_thorough { 6 } else { 2 })?;
    options.dict_size(DICTIONARY_BYTES).position_bits(0);
    if is_thorough {
        options.nice_len(273).depth(512);
    }
    let stream = Stream::new_stream_encoder(Filters::new().lzma2(&options), Check::Crc32)?;
    let mut packed = Vec::new();
    XzEncoder::new_stream(text, stream).read_to_end(&mut packed)?;
    Ok(packed)
}

/// Packs the log that has this text. The plain file goes only once the packed one is on the disk, and has been read back.
pub fn pack(path: &Path, text: &[u8]) -> io::Result<()> {
    let mut bytes = squeeze(text, false)?;
    if bytes.len() > SMALL_ENOUGH {
        bytes = squeeze(text, true)?;
    }
    let (packed, draft) = (packed_name(path), path.with_extension("packing"));
    if packed.exists() && read(&packed).is_ok_and(|earlier| !text.starts_with(&earlier)) {
        return Err(io::Error::other("another packed log lies beside it"));
    }
    let write = || {
        fs::write(&draft, &bytes)?;
        File::options().write(true).open(&draft)?.sync_all()?;
        if !read(&draft).is_ok_and(|unpacked| unpacked == text) {
            return Err(io::Error::other("the packed log did not read back"));
        }
        fs::rename(&draft, &packed)
    };
    write().inspect_err(|_| _ = fs::remove_file(&draft))?;
    // Windows cannot open a folder, and keeps the order of these changes by itself.
    if let Ok(folder) = File::open(path.with_file_name(".")) {
        folder.sync_all()?;
    }
    fs::remove_file(path)
}

//! Records of one size in a temporary file, sorted in memory that does not grow with their number.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    env,
    fs::File,
    io::{self, BufWriter, Write},
    ops::Range,
    os::unix::fs::FileExt,
};

/// So many records are sorted at once, in about 4 MB.
const RUN_RECORDS: usize = 1 << 15;
const READ_RECORDS: usize = 512;
/// Every run has a buffer while the runs are merged, so these are small.
const MERGE_RECORDS: usize = 32;

/// A buffered file that nobody else can open, and that vanishes when it is closed.
pub(super) fn temporary_file() -> io::Result<BufWriter<File>> {
    let file = match env::var_os("TMPDIR") {
        Some(folder) => tempfile::tempfile_in(folder),
        // On many systems /tmp is memory.
        None => tempfile::tempfile_in("/var/tmp").or_else(|_| tempfile::tempfile()),
    };
    Ok(BufWriter::with_capacity(1 << 16, file?))
}

/// Collects records of `N` numbers. They sort by the first number, then the second, and so on.
pub(super) struct RecordWriter<const N: usize> {
    file: BufWriter<File>,
    count: usize,
    previous: [i64; N],
    is_sorted: bool,
}

impl<const N: usize> RecordWriter<N> {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            file: temporary_file()?,
            count: 0,
            previous: [i64::MIN; N],
            is_sorted: true,
        })
    }

    pub(super) fn push(&mut self, record: [i64; N]) -> io::Result<()> {
        self.is_sorted &= self.previous <= record;
        (self.previous, self.count) = (record, self.count + 1);
        self.file.write_all(bytemuck::cast_slice(&record))
    }

    pub(super) fn unsorted(self) -> io::Result<Records<N>> {
        Ok(Records {
            file: self.file.into_inner()?,
            count: self.count,
        })
    }

    pub(super) fn sorted(self) -> io::Result<Records<N>> {
        match self.is_sorted {
            true => self.unsorted(),
            false => self.unsorted()?.sort(RUN_RECORDS),
        }
    }
}

/// Records that can be read any number of times, and by several readers at once.
pub(super) struct Records<const N: usize> {
    file: File,
    count: usize,
}

impl<const N: usize> Records<N> {
    pub(super) fn iter(&self) -> impl Iterator<Item = io::Result<[i64; N]>> {
        self.read(0..self.count, READ_RECORDS)
    }

    fn position(index: usize) -> u64 {
        index as u64 * size_of::<[i64; N]>() as u64
    }

    fn read(
        &self,
        range: Range<usize>,
        at_once: usize,
    ) -> impl Iterator<Item = io::Result<[i64; N]>> {
        let mut buffer = Vec::new();
        range.clone().map(move |index| {
            let place = (index - range.start) % at_once;
            if place == 0 {
                buffer.resize(at_once.min(range.end - index), [0; N]);
                let bytes = bytemuck::cast_slice_mut(buffer.as_flattened_mut());
                self.file.read_exact_at(bytes, Self::position(index))?;
            }
            Ok(buffer[place])
        })
    }

    /// Sorts each run of `length` records in its place, and then merges the runs.
    fn sort(self, length: usize) -> io::Result<Self> {
        let mut runs = Vec::new();
        for start in (0..self.count).step_by(length) {
            let range = start..self.count.min(start + length);
            let run = self.read(range.clone(), READ_RECORDS);
            let mut run = run.collect::<io::Result<Vec<_>>>()?;
            run.sort_unstable();
            let bytes = bytemuck::cast_slice(run.as_flattened());
            self.file.write_all_at(bytes, Self::position(start))?;
            runs.push(self.read(range, MERGE_RECORDS));
        }
        let mut heads = BinaryHeap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.next().transpose()?.map(|head| Reverse((head, index))));
        }
        let mut merged = RecordWriter::new()?;
        while let Some(Reverse((record, index))) = heads.pop() {
            merged.push(record)?;
            let next = runs[index].next().transpose()?;
            heads.extend(next.map(|head| Reverse((head, index))));
        }
        merged.unsorted()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_out_sorted_however_the_runs_fall() {
        let mut records: Vec<_> = (0..1500).map(|n| [n * n % 211 - 100, -n]).collect();
        let files = [1, 33, 750, 1499, 4000].map(|length| {
            let mut writer = RecordWriter::new().unwrap();
            records.iter().for_each(|&one| writer.push(one).unwrap());
            writer.unsorted().unwrap().sort(length).unwrap()
        });
        records.sort_unstable();
        for file in files {
            assert!(file.iter().map(Result::unwrap).eq(records.iter().copied()));
        }
    }
}

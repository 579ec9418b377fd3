//! Parses one branch or leaf page, and checks everything in it that LMDB trusts.

use zerocopy::FromBytes;

use super::layout::{
    BRANCH_PAGE, MAX_KEY_BYTES, NodeHeader, OVERFLOW_NODE, PageHeader, TABLE_NODE, WORD,
};

/// One entry of a page.
pub(super) struct Node<'p> {
    pub key: &'p [u8],
    pub content: Content<'p>,
}

pub(super) enum Content<'p> {
    /// In a branch, the page below.
    Child(usize),
    Value(&'p [u8]),
    /// A value that fills a run of pages.
    Overflow {
        page: usize,
        len: usize,
    },
    /// In the main tree, the description of a table's tree.
    Table(&'p [u8]),
}

/// Parses a page that should have this number and these flags, and returns its nodes in the order
/// of their keys. The error is worded to follow "page 7".
pub(super) fn parse(page: &[u8], number: usize, flags: u16) -> Result<Vec<Node<'_>>, String> {
    let (header, _) = PageHeader::read_from_prefix(page).map_err(|_| "is cut off")?;
    check_header(&header, number, flags)?;
    let lower = usize::from(header.lower);
    let upper = usize::from(header.upper);
    let offsets = page.get(size_of::<PageHeader>()..lower);
    let offsets = offsets.filter(|offsets| offsets.len().is_multiple_of(2) && lower <= upper);
    let offsets = offsets.ok_or_else(|| format!("has free space from byte {lower} to {upper}"))?;

    let mut nodes = Vec::new();
    let mut extents = Vec::new();
    for (index, offset) in offsets.as_chunks().0.iter().enumerate() {
        let offset = usize::from(u16::from_ne_bytes(*offset));
        let parsed = page.get(offset..).and_then(|bytes| parse_node(bytes, flags == BRANCH_PAGE));
        let parsed = parsed.filter(|(_, len)| *len <= max_node_bytes(page.len()));
        let (node, len) = parsed.ok_or_else(|| format!("has a malformed entry, number {index}"))?;
        extents.push(offset..offset + len.next_multiple_of(2));
        nodes.push(node);
    }

    // LMDB keeps the nodes end to end, and moves them on that assumption.
    extents.sort_unstable_by_key(|extent| extent.start);
    let end =
        extents.iter().try_fold(upper, |at, extent| (extent.start == at).then_some(extent.end));
    if end != Some(page.len()) {
        return Err("has entries that overlap or leave gaps".into());
    }
    Ok(nodes)
}

pub(super) fn check_header(header: &PageHeader, number: usize, flags: u16) -> Result<(), String> {
    if header.number != number {
        return Err(format!("has the number {} in its header", header.number));
    }
    if header.flags != flags {
        return Err(format!("has the flags {:#x} in place of {flags:#x}", header.flags));
    }
    Ok(())
}

/// The longest valid node. LMDB can split a page only if any two nodes, with their offsets, fit in
/// one page.
fn max_node_bytes(page_size: usize) -> usize {
    (page_size - size_of::<PageHeader>()) / 2 - size_of::<u16>()
}

/// The node at the start of `bytes`, and its length.
fn parse_node(bytes: &[u8], is_branch: bool) -> Option<(Node<'_>, usize)> {
    let (header, rest) = NodeHeader::read_from_prefix(bytes).ok()?;
    let (key, rest) = rest.split_at_checked(header.key_len.into())?;
    let size = header.size as usize;
    let content = match header.flags {
        high if is_branch => Content::Child(size | usize::from(high) << 32),
        0 => Content::Value(rest.get(..size)?),
        TABLE_NODE => Content::Table(rest.get(..size)?),
        OVERFLOW_NODE => {
            let (page, _) = usize::read_from_prefix(rest).ok()?;
            Content::Overflow { page, len: size }
        }
        _ => return None,
    };
    let value_len = match content {
        Content::Child(_) => 0,
        Content::Value(_) | Content::Table(_) => size,
        Content::Overflow { .. } => WORD,
    };
    let len = size_of::<NodeHeader>() + key.len() + value_len;
    (key.len() <= MAX_KEY_BYTES).then_some((Node { key, content }, len))
}

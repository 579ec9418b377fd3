//! What posts and comments have in common.

use anyhow::{Context, Result};
use capngraph::{AnyNode, NodeId, ReadTxn, Record, Walk};

use super::snb::{Comment, HasCreator, Person, Post, ReplyOf};
use super::the;

pub struct Message<'t> {
    pub node: NodeId,
    pub id: u64,
    pub created: i64,
    /// The text, or the name of a post's image.
    pub content: Option<&'t str>,
}

impl<'t> Message<'t> {
    pub fn find(txn: &'t ReadTxn<'_>, id: u64) -> Result<Self> {
        let node = match txn.id_of::<Post>(id)? {
            Some(post) => Some(post.any_node()),
            None => txn.id_of::<Comment>(id)?.map(|comment| comment.any_node()),
        };
        Self::read(the(txn.walk(node.with_context(|| format!("there is no message {id}"))?))?)
    }

    /// Every message that a walk reaches.
    pub fn all(walk: Walk<'t, AnyNode>) -> Result<Vec<Self>> {
        walk.records().map(|record| Self::read(record?)).collect()
    }

    fn read(record: Record<'t, AnyNode>) -> Result<Self> {
        let node = record.id();
        if let Some(post) = record.cast::<Post>() {
            let content = post.get(Post::CONTENT)?.or(post.get(Post::IMAGE_FILE)?);
            let id = post.get(Post::ID)?;
            let created = post.get(Post::CREATION_DATE)?;
            return Ok(Self { node, id, created, content });
        }
        let comment = record.cast::<Comment>().context("neither a post nor a comment")?;
        let id = comment.get(Comment::ID)?;
        let created = comment.get(Comment::CREATION_DATE)?;
        Ok(Self { node, id, created, content: comment.get(Comment::CONTENT)? })
    }

    pub fn creator(&self, txn: &'t ReadTxn<'_>) -> Result<Record<'t, Person>> {
        the(txn.walk(self.node).out::<HasCreator>())
    }

    /// The post that began the thread, which may be this message.
    pub fn thread(&self, txn: &'t ReadTxn<'_>) -> Result<Record<'t, Post>> {
        the(txn.walk(self.node).repeat(.., |walk| walk.out::<ReplyOf>()).of_type::<Post>())
    }
}

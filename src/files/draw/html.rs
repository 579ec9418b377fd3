//! A drawing as one HTML page. Users' text reaches it only as JSON, which the script shows as text.

use serde_json::json;

use super::{Drawing, Item};

impl Drawing {
    /// A page that needs no network. It pans, zooms, and shows the fields of what is clicked.
    pub fn html(&self) -> String {
        let item = |item: &Item, ends: Option<[usize; 2]>| {
            let Item { type_name, caption, heading, fields } = item;
            json!({
                "type": type_name, "caption": caption, "heading": heading, "fields": fields,
                "ends": ends,
            })
        };
        let data = json!({
            "title": self.heading(),
            "isSchema": self.is_schema,
            "nodes": Vec::from_iter(self.nodes.iter().map(|node| item(node, None))),
            "edges": Vec::from_iter(self.edges.iter().map(|(edge, ends)| item(edge, Some(*ends)))),
        });
        format!(
            include_str!("page.html"),
            style = include_str!("page.css"),
            layout = include_str!("layout.js"),
            script = include_str!("page.js"),
            // With no `<`, nothing in it can end the element or open a comment.
            data = data.to_string().replace('<', r"\u003c"),
        )
    }
}

//! The TOML of a study file, as a tree that remembers where everything was written.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::limits;
use super::source::{Place, Source};
use crate::error::Result;
use crate::words;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) place: Place,
    pub(crate) content: Content,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Integer(i128),
    Float(f64),
    Text(String),
    Boolean(bool),
    Date,
    List(Vec<Node>),
    Table(Vec<Field>),
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub(crate) key: String,
    pub(crate) place: Place,
    pub(crate) value: Node,
}

/// The top-level fields, in the order written.
pub(crate) fn parse(source: &Source) -> Result<Vec<Field>> {
    let table = DeTable::parse(&source.text).map_err(|error| {
        let cause = if error.message().contains("recurs") {
            too_deep()
        } else {
            format!("this is not valid TOML: {}", error.message())
        };
        match error.span() {
            Some(place) => source.error(&place, cause),
            None => source.file_error(cause),
        }
    })?;
    fields(source, table.get_ref(), 0)
}

fn too_deep() -> String {
    format!("the nesting is deeper than the limit of {}", limits::NESTING)
}

fn fields(source: &Source, table: &DeTable, depth: usize) -> Result<Vec<Field>> {
    let field = |(key, value): (&Spanned<std::borrow::Cow<str>>, _)| {
        Ok(Field {
            key: key.get_ref().to_string(),
            place: key.span(),
            value: node(source, value, depth)?,
        })
    };
    table.iter().map(field).collect()
}

fn node(source: &Source, value: &Spanned<DeValue>, depth: usize) -> Result<Node> {
    let place = value.span();
    if depth > limits::NESTING {
        return Err(source.error(&place, too_deep()));
    }
    let unreadable = || source.error(&place, "this number is out of range");
    let content = match value.get_ref() {
        DeValue::String(text) => Content::Text(text.to_string()),
        DeValue::Integer(digits) => Content::Integer(
            i128::from_str_radix(digits.as_str(), digits.radix()).map_err(|_| unreadable())?,
        ),
        DeValue::Float(digits) => {
            Content::Float(digits.as_str().parse().map_err(|_| unreadable())?)
        }
        DeValue::Boolean(value) => Content::Boolean(*value),
        DeValue::Datetime(_) => Content::Date,
        DeValue::Array(items) => Content::List(
            items.iter().map(|item| node(source, item, depth + 1)).collect::<Result<_>>()?,
        ),
        DeValue::Table(table) => Content::Table(fields(source, table, depth + 1)?),
    };
    Ok(Node { place, content })
}

impl Node {
    pub(crate) fn number(&self) -> Option<f64> {
        match self.content {
            Content::Integer(value) => Some(value as f64),
            Content::Float(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn text(&self, source: &Source, key: &str) -> Result<&str> {
        match &self.content {
            Content::Text(text) => Ok(text),
            _ => Err(self.mismatch(source, key, "text in quotes")),
        }
    }

    /// How many lists deep its first entry lies.
    pub(crate) fn depth(&self) -> usize {
        match &self.content {
            Content::List(items) => 1 + items.first().map_or(0, Node::depth),
            _ => 0,
        }
    }

    /// The entries of a list, which must have some.
    pub(crate) fn items(&self, source: &Source, key: &str) -> Result<&[Node]> {
        match &self.content {
            Content::List(items) if items.is_empty() => Err(source.error(
                &self.place,
                format!("`{key}` is an empty list; give it at least one value"),
            )),
            Content::List(items) => Ok(items),
            _ => Err(self.mismatch(source, key, "a list")),
        }
    }

    /// The values of an axis, for a setting whose own values are `depth` lists deep.
    pub(crate) fn axis(&self, source: &Source, key: &str, depth: usize) -> Result<&[Node]> {
        if self.depth() > depth { self.items(source, key) } else { Ok(std::slice::from_ref(self)) }
    }

    pub(crate) fn mismatch(&self, source: &Source, key: &str, expected: &str) -> crate::Error {
        let found = match &self.content {
            Content::Integer(value) => format!("the number {value}"),
            Content::Float(value) => format!("the number {}", words::number(*value)),
            Content::Text(text) => format!("the text \"{}\"", words::excerpt(text, 40)),
            Content::Boolean(value) => format!("`{value}`"),
            Content::Date => "a date".into(),
            Content::List(items) if items.is_empty() => "an empty list".into(),
            Content::List(_) => "a list".into(),
            Content::Table(_) => "a table".into(),
        };
        source.error(&self.place, format!("`{key}` must be {expected}, not {found}"))
    }
}
